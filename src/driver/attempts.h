/* The runner of attempts. Each is a start, a first mesh, and the refinement of its solution. */
#ifndef BK_DRIVER_ATTEMPTS_H
#define BK_DRIVER_ATTEMPTS_H

#include "adapt/level.h"

/* Collective. Replaces *out by the first attempt that converges, or else by the failure that tells
 * most. `level` gets the last one; if that is the result, its trajectory is in the user's units. */
bk_status bk_run_attempts(bk_solver *solver, bk_level *level, bk_result **out);

#endif
