sources += files(
  'form_weights.c',
  'frontal.c',
  'krylov.c',
  'legs/krylov.c',
  'legs/riccati.c',
  'preconditioner.c',
  'riccati_factor.c',
  'riccati_solve.c',
)
