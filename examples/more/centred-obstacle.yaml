name: centred-obstacle
description: The shortest way round a unit disc that lies squarely on the straight line. Its length is 2 sqrt(3) + pi/3.
time: {initial: 0}
states:
  x: {rate: cos(heading), initial: -2, final: 2}
  y: {rate: sin(heading), initial: 0, final: 0}
controls:
  heading: {}
path:
  - norm(x, y) >= 1
minimize: final(t)
