sources += files(
  'gradient.c',
  'graph.c',
  'invalid.c',
  'parse.c',
  'simplify.c',
  'spelling.c',
  'spline.c',
  'table.c',
  'walk.c',
)
