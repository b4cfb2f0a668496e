/* Solves the discrete problem on one mesh, by the strategy that a plan calls for. Every call is
 * collective. */
#ifndef BK_NLP_NLP_H
#define BK_NLP_NLP_H

#include "nlp/newton.h"
#include "nlp/plan.h"

/* The point at which an iteration ended, in the solver's units. */
typedef struct {
    bk_trajectory *trajectory;
    bk_plan plan;
    bk_ending ending;
    bool in_form;          /* it solves the plan's form, and not the direct form that leads there */
    bool has_singular_arc; /* between free knots */
    bool restored;         /* restoration took part */
    double objective, earlier; /* minimised, in the user's units; on a coarser mesh, or NaN */
    double gap; /* what its residuals, and better basins of H, are worth to the objective */
    double smoothing_loss; /* what the smoothing of switches costs the objective */
} bk_iterate;

/* Of the objective since the coarser mesh; infinite if there is none. */
static inline double bk_iterate_change(const bk_iterate *iterate) {
    return isnan(iterate->earlier) ? INFINITY : fabs(iterate->objective - iterate->earlier);
}

/* The iterate comes with its plan, and with its start as the trajectory. */
bk_status bk_nlp_solve(bk_newton *newton, bk_iterate *iterate);
/* Takes a converged iterate to the plan's form, if that converges too. */
bk_status bk_nlp_take_form(bk_newton *newton, bk_iterate *iterate);

#endif
