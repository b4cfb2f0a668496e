executable('product', 'product.c', include_directories: public_headers, link_with: libbirkhoff,
  dependencies: libraries)
executable('tally', 'tally.c', dependencies: internal, export_dynamic: true,
  link_args: ['-Wl,--wrap=bk_frontal_tree_factor', '-Wl,--wrap=bk_frontal_tree_solve',
    '-Wl,--wrap=bk_reduce', '-Wl,--wrap=bk_scan', '-Wl,--wrap=bk_newton_direction',
    '-Wl,--wrap=bk_log_step'])
executable('kernels', 'kernels.c', dependencies: internal)
executable('fallbacks', 'fallbacks.c', dependencies: internal)
