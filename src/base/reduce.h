/* Sums and maxima over the ranks, in log2(ranks) exchanges. MPI has no call that gives sums and
 * maxima together, or a total with both its partial sums, and it does not promise every rank the
 * same bits. These do. */
#ifndef BK_BASE_REDUCE_H
#define BK_BASE_REDUCE_H

#include <mpi.h>

/* Of our own messages, on a communicator that the caller of the library does not see. */
enum { BK_TAG_REDUCE = 1, BK_TAG_BOUNDARY };

/* Collective. Sums the first `sums` values, and takes the largest of each of the next `maxima`.
 * The scratch is as long as the values. */
void bk_reduce(MPI_Comm comm, int sums, int maxima, double *values, double *scratch);
/* Collective. Sums the values over all ranks, over those before this one, and over those after.
 * The scratch is twice as long as the values. */
void bk_scan(MPI_Comm comm, int count, double *values, double *before, double *after,
             double *scratch);

#endif
