sources += files(
  'layout.c',
  'legs/adapt.c',
  'legs/burns.c',
  'level.c',
  'mark.c',
  'propose.c',
  'refine.c',
  'sizes.c',
)
