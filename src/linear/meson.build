sources += files(
  'form_weights.c',
  'frontal.c',
  'frontal_tree.c',
  'krylov.c',
  'legs/krylov.c',
  'legs/riccati.c',
  'preconditioner.c',
  'riccati_factor.c',
  'riccati_solve.c',
)
