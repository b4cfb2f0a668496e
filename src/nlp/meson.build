sources += files(
  'border_step.c',
  'descent.c',
  'descent_step.c',
  'line_search.c',
)
