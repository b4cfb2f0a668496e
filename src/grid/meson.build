sources += files(
  'cache.c',
  'chebyshev.c',
  'cosine.c',
  'dense.c',
  'fit.c',
  'grid.c',
  'jacobi.c',
  'paired.c',
  'series.c',
)
