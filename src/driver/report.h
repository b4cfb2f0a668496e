/* Turns a level into a result, which borrows nothing from the solver or the problem. Both calls are
 * collective, and the caller destroys *out whatever they return. */
#ifndef BK_DRIVER_REPORT_H
#define BK_DRIVER_REPORT_H

#include "adapt/level.h"

/* A result that names its input, and lists the steps so far. */
bk_status bk_report_input(const bk_problem *problem, const bk_log *log, bk_result **out,
                          bk_error *error);
/* Leaves the trajectory in the user's units. With `every_row` the result gets the multiplier of
 * each row, as the solver has it. */
bk_status bk_report(bk_solver *solver, const bk_level *level, bool every_row, bk_result **out);

#endif
