/* For work that is shared over a communicator, or done by a lone process that has MPI_COMM_NULL
 * and need not have started MPI. */
#ifndef BK_BASE_LONE_H
#define BK_BASE_LONE_H

#include "base/agree.h"

static inline int bk_lone_or_rank(MPI_Comm comm) {
    int rank = 0;
    if (comm != MPI_COMM_NULL) MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline int bk_lone_or_size(MPI_Comm comm) {
    int size = 1;
    if (comm != MPI_COMM_NULL) MPI_Comm_size(comm, &size);
    return size;
}

static inline bk_status bk_lone_or_agree(MPI_Comm comm, bk_status status, bk_error *error) {
    return comm == MPI_COMM_NULL ? status : bk_agree(comm, status, error);
}

#endif
