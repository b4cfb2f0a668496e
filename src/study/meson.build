sources += files(
  'dense.c',
  'estimate.c',
  'figure.c',
)
