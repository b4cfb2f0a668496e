/* trajectory.csv. */
#ifndef BK_IO_CSV_TRAJECTORY_H
#define BK_IO_CSV_TRAJECTORY_H

#include "io/text/writer.h"

bk_writer bk_write_trajectory;

#endif
