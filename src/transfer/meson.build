sources += files(
  'checkpoint.c',
  'dash.c',
  'dynamics.c',
  'mean.c',
  'model.c',
  'report.c',
  'search.c',
  'sensitivity.c',
  'solve.c',
  'start.c',
  'trajectory.c',
)
