/* A writer of one file of a stored result. It is collective and returns this rank's status. */
#ifndef BK_IO_TEXT_WRITER_H
#define BK_IO_TEXT_WRITER_H

#include "io/text/staging.h"
#include "model/result.h"

/* times[s] are those of the nodes of segment s, on the rank that holds it. */
typedef bk_status bk_writer(const bk_result *result, const double *const *times,
                            const bk_staged_file *file, bk_error *error);

#endif
