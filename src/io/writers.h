/* The files of a stored result. Each writer is collective and returns this rank's status. */
#ifndef BK_IO_WRITERS_H
#define BK_IO_WRITERS_H

#include "io/staging.h"
#include "problem/result.h"

/* times[s] are those of the nodes of segment s, on the rank that holds it. */
typedef bk_status bk_writer(const bk_result *result, const double *const *times,
                            const bk_staged_file *file, bk_error *error);

bk_writer bk_write_trajectory, bk_write_solution;

#endif
