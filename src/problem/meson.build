sources += files(
  'problem.c',
  'result.c',
  'sample.c',
)
