sources += files(
  'controls.c',
  'dual_bound.c',
  'dual_residual.c',
  'pontryagin.c',
  'propagate.c',
  'tails.c',
)
