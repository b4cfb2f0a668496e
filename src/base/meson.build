# See vec.h.
lanes = get_option('lanes')
if lanes == 'auto'
  is_wide = (host_machine.cpu_family() == 'x86_64' and not meson.is_cross_build() and
    cc.get_define('__AVX512F__', args: '-march=native') != '')
  lanes = is_wide ? '8' : '4'
endif
add_project_arguments('-DBK_VECTOR_LANES=@0@'.format(lanes), language: 'c')

sources += files(
  'agree.c',
  'arena.c',
  'error.c',
  'memory.c',
  'petsc.c',
  'petsc_calls.c',
  'reduce.c',
)
