name: discounted-regulator
description: A discounted cost on an infinite horizon. The optimum is (sqrt(5) - 1)/2.
time: {initial: 0, final: inf}
states:
  x: {rate: u, initial: 1}
controls:
  u: {}
minimize: integral(exp(-t)*(x^2 + u^2))
