/* Solves a transfer file. */
#ifndef BK_TRANSFER_SOLVE_H
#define BK_TRANSFER_SOLVE_H

#include "nlp/log.h"

/* Collective. The caller destroys *out whatever this returns. */
bk_status bk_solve_transfer(const bk_problem *problem, bk_log *log, bk_result **out,
                            bk_error *error);

#endif
