/* How many nodes the next mesh of the ladder gets, and where. Every call is collective. */
#ifndef BK_SOLVER_SIZES_H
#define BK_SOLVER_SIZES_H

#include "solver/job.h"

/* A mesh of equal segments with this many nodes, shared as the phases of `like` share theirs. */
bk_mesh bk_job_uniform_like(bk_job *job, bk_mesh like, double nodes);
/* Where refinement from the present mesh must stop. */
long bk_job_most_nodes(const bk_job *job);
/* On the way to a given number of nodes. */
double bk_job_next_nodes(const bk_job *job, double goal);
/* After a first mesh that is too large to be worth solving again with B. */
bk_mesh bk_job_mesh_after_sketch(bk_job *job, long most);
/* For a spiral without knots, from its faults. */
bk_mesh bk_job_grow_to_fit(bk_job *job, const bool *marked, long most);

#endif
