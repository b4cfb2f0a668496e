/* Solves a problem whose rates, costs or constraints may jump. Jumps that the solution moves are
 * blurred less and less, until that shows their order. Then each gets a junction, whose time is an
 * unknown of Newton's method. */
#ifndef BK_DRIVER_ARCS_SOLVE_H
#define BK_DRIVER_ARCS_SOLVE_H

#include "model/problem.h"
#include "nlp/log.h"

/* Collective. The caller destroys *out whatever this returns. `seed` is that of bk_solver. */
bk_status bk_solve_in_arcs(const bk_problem *problem, bk_log *log, const bk_options *options,
                           int seed, bk_result **out, bk_error *error);

#endif
