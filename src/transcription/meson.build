sources += files(
  'arc.c',
  'boundary.c',
  'extremal.c',
  'flow.c',
  'jump.c',
  'leg.c',
  'roots.c',
  'schedule.c',
  'shutter.c',
  'tangent.c',
)
