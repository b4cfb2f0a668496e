name: worst-of-two
description: Drain two tanks and pay for the fuller one. They end level at 1.4, and the cost is 1.66.
time: {initial: 0, final: 1}
states:
  x: {rate: -a, initial: 2}
  y: {rate: -b, initial: 1.8}
controls: {a: {}, b: {}}
minimize: max(final(x), final(y)) + integral(a^2 + b^2)/2
