name: narrow-pulse
description: Undo a brief push that a coarse grid would miss. The least effort is pi times the square of its width.
time: {initial: 0, final: 1}
states:
  x: {rate: u + exp(-((t - 0.37)/0.001)^2), initial: 0, final: 0}
controls:
  u: {}
minimize: integral(u^2)
