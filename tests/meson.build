# Each name stands for test_NAME.c; see support.h.
serial_suites = [
  'transfer_read',
  'graph',
  'derivatives',
  'spline',
  'grid',
  'series',
  'study',
  'read_mistakes',
  'read_problem',
  'read_table',
  'read_text',
  'decimal',
  'damage',
  'output',
  'program',
  'frontal',
  'sweep',
  'resume',
]

# These run on 1, 2 and 3 ranks, between bk_initialize and bk_finalize.
mpi_suites = [
  'store',
  'kkt',
  'verify',
  'regulators',
  'optima',
  'rewrites',
  'outcomes',
  'neighbours',
  'transfer',
  'transfer_drawn',
  'forms',
]

# The sanitizers would take too long over these runs, which form the suite 'long'.
long_runs = []
foreach name : ['optima', 'rewrites', 'neighbours', 'forms', 'transfer', 'transfer_drawn']
  long_runs += [name + '_on_2', name + '_on_3']
endforeach

check = dependency('check', include_type: 'system')
mpirun = find_program('mpirun', 'mpiexec')
paths = [
  '-DBK_SOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  '-DBK_PROGRAM="@0@"'.format(meson.project_build_root() / 'birkhoff'),
  '-DBK_MPIRUN="@0@"'.format(mpirun.full_path()),
]
test_environment = environment({
  'OMPI_ALLOW_RUN_AS_ROOT': '1',
  'OMPI_ALLOW_RUN_AS_ROOT_CONFIRM': '1',
  'OMPI_MCA_rmaps_base_oversubscribe': '1',
  'PRTE_MCA_rmaps_default_mapping_policy': ':oversubscribe',
  'OMPI_MCA_hwloc_base_binding_policy': 'none',
  'OMPI_MCA_mpi_yield_when_idle': '1',
  'OMPI_MCA_pml': 'ob1',
  'OPENBLAS_NUM_THREADS': '1',
})

mains = {}
foreach kind : ['serial', 'mpi']
  mains += {kind: static_library(kind + '_main', kind + '_main.c', 'support.c',
    dependencies: [internal, check])}
endforeach

foreach name : serial_suites + mpi_suites
  suite = executable('test_' + name, 'test_' + name + '.c', c_args: paths,
    link_with: mains[name in mpi_suites ? 'mpi' : 'serial'], dependencies: [internal, check])
  if name in mpi_suites
    # Each drawn transfer is solved by one rank, so more ranks only share them out.
    foreach ranks : name == 'transfer_drawn' ? ['2'] : ['1', '2', '3']
      run = name + '_on_' + ranks
      test(run, mpirun, args: ['-n', ranks, suite], env: test_environment, timeout: 600,
        is_parallel: ranks == '1', suite: run in long_runs ? ['mpi', 'long'] : ['mpi'])
    endforeach
  else
    test(name, suite, suite: 'serial', env: test_environment, timeout: 600)
  endif
endforeach

test('two_hosts', find_program('two_hosts'), args: program, suite: 'mpi', timeout: 600)
