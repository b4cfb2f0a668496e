/* How much memory a solve may count on. */
#ifndef BK_BASE_MEMORY_H
#define BK_BASE_MEMORY_H

#include <birkhoff/status.h>
#include <mpi.h>

/* The least limit in bytes of the control groups in a listing such as /proc/self/cgroup, and of
 * their parents, with the groups mounted at `root`. Infinite where there is none. */
double bk_cgroup_bytes(const char *listing, const char *root);

/* What this process could have if it were alone on its machine. */
double bk_memory_bytes(void);

/* Collective. Refuses nodes that cannot fit, shared evenly over the ranks, and names the limit. */
bk_status bk_memory_require(MPI_Comm comm, double nodes, double bytes_a_node, bk_error *error);

#endif
