/* Newton steps that take no heed of the bounds. After each, every node finds its own controls by
 * minimising the Hamiltonian. Every call is collective. */
#ifndef BK_NLP_FULL_STEP_H
#define BK_NLP_FULL_STEP_H

#include "nlp/newton.h"

/* What such a step must lower. */
double bk_full_step_error(const bk_newton *n);
/* Minimises the Hamiltonian at the point, and leaves it ready for a step. */
void bk_minimise_and_assess(bk_newton *newton);
/* Sets the system's step from such a point. */
bk_status bk_full_step_direction(bk_newton *n, bool corrects_inertia, bool *found);
/* Whether such a point's objective is as good as its barrier allows. */
bool bk_full_steps_are_done(const bk_newton *n);
/* *length is 0 if no length lowers the error, and the point is then as it was. */
bk_status bk_full_step(bk_newton *n, double *length);
/* The strategy of such steps alone, from another mesh's solution and in the system's form. If they
 * do not converge, the point is of no further use. */
bk_status bk_full_steps_solve(bk_newton *newton, double first_barrier, double last_barrier,
                              bk_ending *ending);
/* From a converged point, solves the equations of another form. If the steps do not converge, the
 * point and the form stay as they were. */
bk_status bk_change_form(bk_newton *newton, bk_form form, bool *changed);

#endif
