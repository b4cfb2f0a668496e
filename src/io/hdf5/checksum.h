/* A checksum of a whole HDF5 file, in a line of text after the end that its superblock states.
 *
 * HDF5 has no checksum on plain datasets or on its heap of texts, and damage to that heap can crash
 * or hang it. So the checksum is tested before HDF5 sees the file. HDF5 ignores the line, and cuts
 * it off when it changes a file; such a file, like one that never had one, passes untested. */
#ifndef BK_IO_HDF5_CHECKSUM_H
#define BK_IO_HDF5_CHECKSUM_H

#include "io/text/staging.h"

#include <mpi.h>

/* Both are collective, and each rank reads an equal share of the file. */
bk_status bk_checksum_add(const bk_staged_file *file, MPI_Comm comm, bk_error *error);
bk_status bk_checksum_test(const char *path, MPI_Comm comm, bk_error *error);

#endif
