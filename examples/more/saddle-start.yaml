name: saddle-start
description: Get as far from the origin as possible, either way. Standing still is stationary, and the worst choice.
time: {initial: 0, final: 1}
states:
  x: {rate: u, initial: 0}
controls:
  u: {bounds: [-1, 1]}
maximize: final(x)^2
