sources += files(
  'condition.c',
  'dense.c',
  'estimate.c',
)
