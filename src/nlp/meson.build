sources += files(
  'border_step.c',
  'descent.c',
)
