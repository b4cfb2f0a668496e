sources += files(
  'problem.c',
)
