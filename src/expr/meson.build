sources += files(
  'gradient.c',
  'graph.c',
  'invalid.c',
  'parse.c',
  'schedule.c',
  'select.c',
  'simplify.c',
  'spelling.c',
  'spline.c',
  'table.c',
  'tape.c',
  'walk.c',
)
