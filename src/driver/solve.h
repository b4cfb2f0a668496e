/* Solves a problem as it stands, with no cuts; arcs/solve.h makes those. */
#ifndef BK_DRIVER_SOLVE_H
#define BK_DRIVER_SOLVE_H

#include "adapt/level.h"

/* Collective. The caller closes the instance, frees the level and destroys *out, whatever this
 * returns; see bk_run_attempts. */
bk_status bk_solver_run(bk_solver *solver, bk_level *level, bk_result **out);

#endif
