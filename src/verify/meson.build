sources += files(
  'controls.c',
  'decay.c',
  'diagnose.c',
  'dual_bound.c',
  'estimate.c',
  'legs/dual_residual.c',
  'pontryagin.c',
  'propagate.c',
  'verdict.c',
)
