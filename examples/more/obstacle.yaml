name: obstacle
description: The quickest way past a disc at unit speed, which is two tangents and an arc. The straight line runs through the disc.
time: {initial: 0}
states:
  x: {rate: cos(heading), initial: -2, final: 2}
  y: {rate: sin(heading), initial: 0, final: 0}
controls:
  heading: {}
path:
  - x^2 + (y + 0.2)^2 >= 1
minimize: final(t)
