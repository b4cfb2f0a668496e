name: least-fuel-stop
description: Move a cart one unit on the least fuel. It pushes, coasts and brakes, and the optimum is 3 - sqrt(5).
time: {initial: 0, final: 3}
states:
  x: {rate: v, initial: 1, final: 0}
  v: {rate: u, initial: 0, final: 0}
controls:
  u: {bounds: [-1, 1]}
minimize: integral(abs(u))
