program_sources = files(
  'check.c',
  'command.c',
  'main.c',
  'plot.c',
  'progress.c',
  'ranks.c',
  'report.c',
  'sample.c',
  'solve.c',
  'solving.c',
  'study.c',
)
