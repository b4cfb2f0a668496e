# Tests that need many ranks, a scheduler or an emulator. The script second_mpi is run by hand.
test('ranks_on_8', mpirun, env: test_environment, suite: 'mpi', timeout: 300, depends: patient_yield,
  args: ['-n', '8', executable('test_ranks', 'test_ranks.c', link_with: mains['mpi'],
    dependencies: [internal, check])])
test('launchers', find_program('launchers'), args: program, env: test_environment, suite: 'mpi',
  depends: patient_yield, timeout: 300)

test('same_transfer', find_program('same_transfer'), args: program, env: test_environment,
  suite: 'mpi', depends: patient_yield, timeout: 900, is_parallel: false, priority: -1)

if get_option('b_sanitize') == 'none'
  # Slurm's test mostly waits, so it starts first.
  foreach name, priority : {'slurm': 3, 'unlike_processors': 1, 'repack': 0}
    test(name, find_program(name), args: program, env: test_environment, suite: 'mpi',
      depends: patient_yield, timeout: 900, priority: priority)
  endforeach
endif
