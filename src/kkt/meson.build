sources += files(
  'frontal.c',
  'integrate.c',
  'krylov.c',
  'mesh.c',
  'operator.c',
  'preconditioner.c',
  'riccati_factor.c',
  'riccati_solve.c',
  'scaling.c',
  'system.c',
  'trajectory.c',
)
