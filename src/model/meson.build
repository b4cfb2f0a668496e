sources += files(
  'formulate.c',
  'kinks.c',
  'model.c',
  'probe.c',
  'problem.c',
  'result.c',
  'rows.c',
  'sample.c',
  'scaling.c',
  'spheres.c',
  'stage.c',
  'traits.c',
)
