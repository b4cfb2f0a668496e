sources += files(
  'border_step.c',
  'descent.c',
  'descent_step.c',
  'knot_newton.c',
  'line_search.c',
)
