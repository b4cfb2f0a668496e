sources += files(
  'gradient.c',
  'graph.c',
  'invalid.c',
  'simplify.c',
  'spline.c',
  'table.c',
  'walk.c',
)
