/* A launch window is cut into parts, which are shared out over the ranks. Within a part the date is
 * a free parameter of Newton's method. */
#ifndef BK_TRANSFER_WINDOW_H
#define BK_TRANSFER_WINDOW_H

#include "model/problem.h"
#include "nlp/log.h"

typedef bk_status (*bk_part_solver)(const bk_problem *part, bk_log *log, bk_result **out,
                                    bk_error *error);

/* Collective. The caller destroys *out whatever this returns. */
bk_status bk_solve_window(const bk_problem *problem, bk_part_solver solve, bk_log *log,
                          bk_result **out, bk_error *error);

#endif
