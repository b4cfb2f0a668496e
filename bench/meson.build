executable('product', 'product.c', include_directories: public_headers, link_with: libbirkhoff,
  dependencies: libraries)
