name: endless-regulator
description: A nonlinear regulator on an infinite horizon. It is linear in log(y), so the cost is (1 + sqrt(2)) log(2)^2/2.
time: {initial: 0, final: inf}
states:
  y: {rate: y*log(y) + y*u, initial: 2}
controls:
  u: {}
minimize: integral(log(y)^2 + u^2)/2
