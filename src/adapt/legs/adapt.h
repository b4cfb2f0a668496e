/* Solve, estimate, refine: the error estimate says which part of the resolution to tighten. */
#ifndef BK_ADAPT_LEGS_ADAPT_H
#define BK_ADAPT_LEGS_ADAPT_H

#include "nlp/legs/descent.h"
#include "verify/legs/dual_residual.h"

/* An extremal with the resolution at which it is flown. */
typedef struct {
    bk_resolution resolution;
    bk_extremal extremal;
    bk_descent_state state;
    bk_dual_residual residual;
    double estimate; /* of the objective's relative error; infinite unless it has converged */
} bk_solution;

typedef struct {
    bk_flow flow;
    bk_log *log;
    bk_descent_watch watch;
    void *context;
    bk_error *error;
} bk_adapter;

static inline bool bk_solution_converged(const bk_solution *solution) {
    return solution->extremal.flown && solution->state.outcome == BK_END_CONVERGED;
}
static inline double bk_solution_objective(const bk_solution *solution) {
    return solution->state.standing.arrival.objective;
}
void bk_solution_swap(bk_solution *a, bk_solution *b);
/* Makes the adapter's flow that of a solution whose legs are laid. */
const bk_flow *bk_adapter_flow(bk_adapter *adapter, const bk_solution *solution);

/* All are collective. */

/* Descends at the solution's own resolution, until Newton's method has no more than a small share
 * of the tolerance left to gain. Flies the legs first if they are not flown. */
bk_status bk_adapt_descend(bk_adapter *adapter, double tolerance, bk_solution *solution);
/* Tightens a converged solution until its estimate meets the tolerance, or can be lowered no more.
 */
bk_status bk_adapt_refine(bk_adapter *adapter, double tolerance, bool keeps_dither,
                          bk_solution *solution);

#endif
