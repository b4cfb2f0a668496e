sources += files(
  'attempts.c',
  'checkpoint.c',
  'continuation.c',
  'guess.c',
  'report.c',
  'resume.c',
  'sensitivity.c',
  'solve.c',
  'start.c',
)
