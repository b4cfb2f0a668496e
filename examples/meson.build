# Each example checks its own answer, so it is a test too.
operator = executable('operator', 'operator.c', include_directories: public_headers,
  link_with: libbirkhoff, dependencies: cc.find_library('m'))
test('operator', operator, suite: 'examples')

foreach name, counts : {'callback': ['1', '2']}
  example = executable(name, name + '.c', include_directories: public_headers,
    link_with: libbirkhoff, dependencies: [mpi, cc.find_library('m')])
  foreach ranks : counts
    test(name + '_on_' + ranks, mpirun, args: ['-n', ranks, example], env: test_environment,
      is_parallel: ranks == '1', suite: 'examples', timeout: 120)
  endforeach
endforeach
