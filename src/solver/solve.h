#ifndef BK_SOLVER_SOLVE_H
#define BK_SOLVER_SOLVE_H

#include "solver/options.h"

/* Collective. Solves the problem exactly as it is stated. */
bk_status bk_solve_problem(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                           bk_result **out, bk_error *error);

#endif
