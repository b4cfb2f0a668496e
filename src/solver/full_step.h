/* Newton steps that take no heed of the bounds, with the controls settled after each. Every call is
 * collective. */
#ifndef BK_SOLVER_FULL_STEP_H
#define BK_SOLVER_FULL_STEP_H

#include "solver/newton.h"

enum { BK_LARGE_MESH = 2048 }; /* nodes from which work is spared where it can be */

/* What such a step must lower. */
double bk_settled_error(const bk_newton *n);
/* *length is 0 if no length lowers the error, and the point is then as it was. */
bk_status bk_settled_step(bk_newton *n, double *length);
/* From a converged point, solves the equations of another form. If the steps do not converge, the
 * point and the form stay as they were. */
bk_status bk_switch_form(bk_newton *newton, bk_form form, bool *switched);

#endif
