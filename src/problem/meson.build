sources += files(
  'formulate.c',
  'kinks.c',
  'model.c',
  'probe.c',
  'problem.c',
  'result.c',
  'rows.c',
  'sample.c',
  'spheres.c',
  'stage.c',
  'start.c',
  'units.c',
)
