name: zermelo
description: Steer a ship to the origin in the least time, through a current that grows with y.
time: {initial: 0}
states:
  x: {rate: cos(heading) - y, initial: 3.66, final: 0}
  y: {rate: sin(heading), initial: -1.86, final: 0}
controls:
  heading: {}
minimize: final(t)
