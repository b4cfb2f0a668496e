#ifndef BK_TRANSFER_SOLVE_H
#define BK_TRANSFER_SOLVE_H

#include "solver/options.h"

/* Collective. Solves a problem that was read from a transfer file. */
bk_status bk_solve_transfer(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                            bk_result **out, bk_error *error);

#endif
