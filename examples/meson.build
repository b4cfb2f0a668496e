# Each example checks its own answer, so it is a test too.
operator = executable('operator', 'operator.c', include_directories: public_headers,
  link_with: libbirkhoff, dependencies: cc.find_library('m'))
test('operator', operator, suite: 'examples')

foreach name, counts : {'callback': ['2'], 'receding_horizon': ['1']}
  example = executable(name, name + '.c', include_directories: public_headers,
    link_with: libbirkhoff, dependencies: [mpi, cc.find_library('m')])
  foreach ranks : counts
    test(name + '_on_' + ranks, mpirun, args: ['-n', ranks, example], env: test_environment,
      is_parallel: ranks == '1', suite: 'examples', timeout: 120)
  endforeach
endforeach

# Debian's h5py belongs to Debian's interpreter, which need not be the first on the path.
python = find_program('/usr/bin/python3', 'python3')
test('read_result', find_program('sh'), env: test_environment, suite: 'examples', timeout: 120,
  args: ['-c', '"$0" -c "import h5py" || exit 77; exec "$0" "$@"', python.full_path(),
    files('read_result.py'), program])
