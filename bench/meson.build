executable('product', 'product.c', include_directories: public_headers, link_with: libbirkhoff,
  dependencies: libraries)
executable('tally', 'tally.c', dependencies: internal, export_dynamic: true,
  link_args: ['-Wl,--wrap=bk_frontal_factor', '-Wl,--wrap=bk_frontal_solve'])
executable('kernels', 'kernels.c', dependencies: internal)
executable('fallbacks', 'fallbacks.c', dependencies: internal)
