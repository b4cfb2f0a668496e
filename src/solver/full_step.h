/* Newton steps that take no heed of the bounds, with the controls settled after each. Every call is
 * collective. */
#ifndef BK_SOLVER_FULL_STEP_H
#define BK_SOLVER_FULL_STEP_H

#include "solver/newton.h"

/* What such a step must lower. */
double bk_settled_error(const bk_newton *n);
/* Settles the controls of the point, and leaves it ready for a step. */
void bk_settle_and_assess(bk_newton *newton);
/* Sets the system's step from a settled point. */
bk_status bk_settled_direction(bk_newton *n, bool convexify, bool *found);
/* Whether a settled point's objective is as good as its barrier allows. */
bool bk_is_polished(const bk_newton *n);
/* *length is 0 if no length lowers the error, and the point is then as it was. */
bk_status bk_settled_step(bk_newton *n, double *length);
/* From another mesh's solution, takes such steps in the system's form. If they do not
 * converge, the point is of no further use. */
bk_status bk_polish(bk_newton *newton, double first_barrier, double last_barrier, bool *converged);
/* From a converged point, solves the equations of another form. If the steps do not converge, the
 * point and the form stay as they were. */
bk_status bk_switch_form(bk_newton *newton, bk_form form, bool *switched);

#endif
