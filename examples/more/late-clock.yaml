name: late-clock
description: Draw level with a moving target and match its speed, on a clock that starts at 1e9. It takes 1 + sqrt(6) seconds.
constants: {epoch: 1e9}
time: {initial: epoch}
states:
  x: {rate: v, initial: 0}
  v: {rate: u, initial: 0, final: 1}
controls:
  u: {bounds: [-1, 1]}
constraints:
  - final(x) == 1 + final(t - epoch)
minimize: final(t) - epoch
