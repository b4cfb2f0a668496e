/* A transfer with flybys. Many tours start from unlike dates, shared out over the ranks, and in
 * each round only the best go on. */
#ifndef BK_TRANSFER_FLYBYS_SOLVE_H
#define BK_TRANSFER_FLYBYS_SOLVE_H

#include "model/problem.h"
#include "nlp/log.h"

/* Collective. The caller destroys *out whatever this returns. */
bk_status bk_solve_flybys(const bk_problem *problem, bk_log *log, bk_result **out, bk_error *error);

#endif
