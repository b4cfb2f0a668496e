name: absolute-error
description: A regulator that pays for the absolute error. The state reaches the kink at t = 1 and stays on it, for a cost of 1/3.
time: {initial: 0, final: 2.5}
states:
  x: {rate: u, initial: 0.5}
controls:
  u: {}
minimize: integral(abs(x) + u^2/2)
