sources += files(
  'bodies.c',
  'cartesian.c',
  'elements.c',
  'ends.c',
  'epoch.c',
  'epoch_parse.c',
  'flight.c',
  'sketch.c',
  'sky.c',
  'units.c',
)
