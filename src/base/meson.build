sources += files(
  'agree.c',
  'arena.c',
  'error.c',
  'memory.c',
  'petsc.c',
  'petsc_calls.c',
  'reduce.c',
)
