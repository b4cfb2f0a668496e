sources += files(
  'cases_save.c',
  'draft.c',
  'draft_function.c',
  'gather.c',
  'options.c',
  'save.c',
  'solve.c',
  'study_save.c',
  'tabulate.c',
  'transfer_save.c',
)
