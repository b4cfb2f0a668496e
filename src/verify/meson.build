sources += files(
  'controls.c',
  'pontryagin.c',
  'propagate.c',
  'tails.c',
)
