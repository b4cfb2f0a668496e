sources += files(
  'adapt.c',
  'burns.c',
)
