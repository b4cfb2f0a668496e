# What `meson install` puts beside the program and the library.
top = meson.project_source_root()
data_folder = get_option('datadir') / 'birkhoff'
manual_folder = get_option('datadir') / 'doc' / 'birkhoff'

install_subdir(top / 'include' / 'birkhoff', install_dir: get_option('includedir'))
install_subdir(top / 'examples', install_dir: data_folder, exclude_files: 'meson.build')
install_data(top / 'scripts' / 'solve.slurm', top / 'scripts' / 'sweep.slurm',
  install_dir: data_folder / 'scripts')
install_subdir(top / 'docs', install_dir: manual_folder)
install_data(top / 'README.md', install_dir: manual_folder)
install_data('completion.bash', rename: 'birkhoff',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions')

man_page = custom_target(output: 'birkhoff.1', capture: true,
  command: [find_program('man_page'), program, get_option('prefix') / data_folder,
    get_option('prefix') / manual_folder],
  install: true, install_dir: get_option('mandir') / 'man1')

# The headers include <mpi.h>, so MPI's flags are public. The run path spares users LD_LIBRARY_PATH.
import('pkgconfig').generate(name: 'birkhoff', description: 'Trajectory optimisation on very large grids',
  libraries: ['-L${libdir}', '-lbirkhoff', in_system_folder ? [] : '-Wl,-rpath,${libdir}', mpi, '-lm'],
  variables: {'examplesdir': '${prefix}' / data_folder / 'examples'})
