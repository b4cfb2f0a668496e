sources += files(
  'bodies.c',
  'elements.c',
  'ephemeris.c',
  'epoch.c',
  'epoch_parse.c',
  'units.c',
)
