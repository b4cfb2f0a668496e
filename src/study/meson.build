sources += files(
  'condition.c',
  'cost.c',
  'dense.c',
  'estimate.c',
  'kkt.c',
)
