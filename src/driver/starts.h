/* Solves a problem from as many unlike starts as the options ask for. */
#ifndef BK_DRIVER_STARTS_H
#define BK_DRIVER_STARTS_H

#include "model/problem.h"
#include "nlp/log.h"

/* Collective. The caller destroys *out whatever this returns. */
bk_status bk_solve_problem(const bk_problem *problem, bk_log *log, bk_result **out,
                           bk_error *error);

#endif
