/* solution.h5 and checkpoint.h5. */
#ifndef BK_IO_HDF5_WRITE_H
#define BK_IO_HDF5_WRITE_H

#include "io/text/writer.h"

bk_writer bk_write_solution;

#endif
