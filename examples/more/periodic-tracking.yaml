name: periodic-tracking
description: Follow a sine wave on a closed cycle. The state is sin(t)/2 and the cost pi/2.
time: {initial: 0, final: 2*pi}
states:
  x: {rate: u}
controls:
  u: {}
constraints:
  - final(x) == initial(x)
minimize: integral((x - sin(t))^2 + u^2)
