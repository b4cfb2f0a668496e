# Each example checks its own answer, so it is a test too.
operator = executable('operator', 'operator.c', include_directories: public_headers,
  link_with: libbirkhoff, dependencies: cc.find_library('m'))
test('operator', operator, suite: 'examples')
