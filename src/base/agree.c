#include "base/agree.h"

#include <limits.h>

bk_status bk_first_failure(MPI_Comm comm, bk_status status, bk_error *error) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    int failed = status == BK_OK ? INT_MAX : rank;
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, comm);
    if (failed == INT_MAX) return BK_OK;
    int code = (int)status;
    bk_error cause = {{0}};
    if (error && rank == failed) cause = *error;
    MPI_Bcast(&code, 1, MPI_INT, failed, comm);
    MPI_Bcast(cause.message, sizeof cause.message, MPI_CHAR, failed, comm);
    if (error) *error = cause;
    return (bk_status)code;
}
