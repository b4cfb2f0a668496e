/* Solves a problem file. Both calls are collective, and the caller destroys *out whatever they
 * return. */
#ifndef BK_DRIVER_SOLVE_H
#define BK_DRIVER_SOLVE_H

#include "adapt/level.h"

bk_status bk_solve_problem(const bk_problem *problem, bk_log *log, bk_result **out,
                           bk_error *error);
/* The same, for a caller that wants the instance and the level too; see bk_run_attempts. */
bk_status bk_solver_run(bk_solver *solver, bk_level *level, bk_result **out);

#endif
