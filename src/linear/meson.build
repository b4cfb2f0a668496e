sources += files(
  'leg_krylov.c',
  'leg_riccati.c',
)
