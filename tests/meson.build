# Each name stands for test_NAME.c; see support.h.
serial_suites = [
  'transfer_model',
  'transfer_read',
  'transfer_spelling',
  'transfer_craft',
  'graph',
  'differences',
  'draft',
  'derivatives',
  'spline',
  'interval',
  'read_language',
  'grid',
  'series',
  'study',
  'read_mistakes',
  'read_problem',
  'read_table',
  'read_text',
  'decimal',
  'damage',
  'guards',
  'output',
  'program',
  'frontal',
  'filter',
  'search',
  'sweep',
  'resume',
]

# These run on 1, 2 and 3 ranks, between bk_initialize and bk_finalize.
mpi_suites = [
  'store',
  'kkt',
  'verify',
  'refinement',
  'regulators',
  'optima',
  'rewrites',
  'outcomes',
  'arcs',
  'feasible',
  'fallbacks',
  'neighbours',
  'switch_times',
  'singular',
  'sundman',
  'switched',
  'transfer',
  'transfer_drawn',
  'transfer_missions',
  'transfer_fallbacks',
  'forms',
  'callbacks',
]

# Suites with slow cases (see add_slow_tests) take one in N of them on 1, 2 and 3 ranks, and then the
# same under the sanitizers. With 0 they take none, and '-' leaves the run out.
strides = {
  'regulators': '1 1 2   1 5 7',
  'optima':     '1 1 4   2 - -',
  'rewrites':   '1 3 5   5 - -',
  'neighbours': '1 2 4   3 - -',
  'arcs':       '1 2 5   3 7 -',
  'feasible':   '1 5 -   7 - -',
  'fallbacks':  '1 - -   - - -',
  'singular':   '1 0 0   0 0 -',
  'sundman':    '1 6 6   0 0 -',
  'forms':      '1 2 4   3 - -',
  'transfer':   '1 11 19   19 - -',
  'transfer_drawn': '2 - -   - - -',
  'transfer_missions': '1 - 9   0 - -',
  'transfer_fallbacks': '1 0 0   0 - -',
  'callbacks':  '1 3 3   3 3 -',
  'program':    '1 - -   7 - -',
  'sweep':      '1 - -   7 - -',
  'resume':     '1 - -   9 - -',
}
first_stride = get_option('b_sanitize') == 'none' ? 0 : 3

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
  # Each launch would otherwise spend a third of its time on a map of the machine's devices.
  'HWLOC_PLUGINS_PATH': '',
  'HWLOC_COMPONENTS': '-linuxio,-x86',
})
patient_yield = shared_module('patient_yield', 'patient_yield.c', override_options: 'b_sanitize=none')
# The loader parts this list at spaces and colons, and the sanitizers want to come first in it.
if not patient_yield.full_path().contains(' ') and not patient_yield.full_path().contains(':')
  test_environment.append('LD_PRELOAD', patient_yield.full_path())
  test_environment.append('ASAN_OPTIONS', 'verify_asan_link_order=0')
endif

mains = {}
foreach kind : ['serial', 'mpi']
  mains += {kind: static_library(kind + '_main', kind + '_main.c', 'support.c',
    dependencies: [internal, check])}
endforeach

# A run on several ranks has the machine to itself. Those come last, and the slow suites first, so
# that no core idles in between.
foreach name : serial_suites + mpi_suites
  kind = name in mpi_suites ? 'mpi' : 'serial'
  suite = executable('test_' + name, 'test_' + name + '.c', c_args: paths, link_with: mains[kind],
    dependencies: [internal, check])
  foreach ranks : kind == 'mpi' ? [1, 2, 3] : [1]
    stride = strides.get(name, '1 1 1   1 1 1').split()[first_stride + ranks - 1]
    if stride == '-'
      continue
    endif
    run_environment = test_environment
    run_environment.set('BK_TEST_STRIDE', stride)
    test(kind == 'mpi' ? '@0@_on_@1@'.format(name, ranks) : name, kind == 'mpi' ? mpirun : suite,
      args: kind == 'mpi' ? ['-n', ranks.to_string(), suite] : [], depends: [program, patient_yield],
      env: run_environment, suite: kind, timeout: 900, is_parallel: ranks == 1,
      priority: ranks > 1 ? -1 : (name in strides).to_int())
  endforeach
endforeach

test('two_hosts', find_program('two_hosts'), args: program, env: test_environment, suite: 'mpi',
  timeout: 600)
if get_option('b_sanitize') == 'none'
  test('manual', find_program('manual'), args: [program, man_page], env: test_environment,
    suite: 'serial', timeout: 900, priority: 2)
  test('older_processors', find_program('older_processors'), args: program, env: test_environment,
    suite: 'serial', timeout: 900, priority: 1)
  test('interface', find_program('interface'), suite: 'serial', timeout: 120,
    args: [meson.project_source_root() / 'include', libbirkhoff, archive])
endif

# Each way to embed the library needs a process of its own.
embedding = executable('test_embedding', 'test_embedding.c', c_args: paths,
  link_with: mains['serial'], dependencies: [internal, check])
foreach host, ranks : {'petsc': '2', 'mpi': '3', 'nothing': '1'}
  run_environment = test_environment
  run_environment.set('CK_FORK', 'no')
  run_environment.set('BK_HOST_STARTS', host)
  # mallinfo2 counts the freed blocks in a thread's cache as in use, which would look like a leak.
  run_environment.set('GLIBC_TUNABLES', 'glibc.malloc.tcache_count=0')
  test('host_starts_' + host, mpirun, args: ['-n', ranks, embedding], env: run_environment,
    suite: 'mpi', timeout: 300, is_parallel: ranks == '1', priority: ranks == '1' ? 0 : -1)
endforeach

subdir('cluster')
