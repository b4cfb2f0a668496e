sources += files(
  'adapt.c',
)
