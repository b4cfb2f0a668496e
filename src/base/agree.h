/* Keeps ranks in step after work that may fail on only some of them. */
#ifndef BK_BASE_AGREE_H
#define BK_BASE_AGREE_H

#include <birkhoff/status.h>
#include <mpi.h>

/* Collective. Gives every rank the status and message of the lowest rank that failed. */
bk_status bk_first_failure(MPI_Comm comm, bk_status status, bk_error *error);

/* The same, spelt so that a reader (or analyser) sees that a local failure stays a failure. */
static inline bk_status bk_agree(MPI_Comm comm, bk_status status, bk_error *error) {
    const bk_status first = bk_first_failure(comm, status, error);
    return first != BK_OK ? first : status;
}

#endif
