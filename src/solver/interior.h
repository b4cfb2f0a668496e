/* The primal-dual interior-point iteration on one mesh. Every call is collective. */
#ifndef BK_SOLVER_INTERIOR_H
#define BK_SOLVER_INTERIOR_H

#include "solver/newton.h"

typedef enum {
    BK_END_CONVERGED,
    BK_END_INFEASIBLE, /* at a least violation of the constraints, which is not zero */
    BK_END_UNBOUNDED,
    BK_END_INVALID, /* the first point has a value or derivative that is not finite */
    BK_END_STALLED,
    BK_END_SADDLE, /* stationary, but no minimum */
    BK_END_INTERRUPTED
} bk_ending;

typedef struct {
    bool warm;        /* the point has multipliers worth keeping */
    bool settle;      /* try full steps, with the controls settled after each */
    bool polish;      /* before all else, try such steps alone, in the form asked for */
    bool frees_knots; /* and before that, solve for the knots that lie on switches */
    bool rough;       /* such steps follow on a finer mesh, so these may stop early */
    bool elastic;     /* start with elastic constraints */
    double first_barrier, last_barrier;
    double worst_start; /* infeasibility above which the start is not worth trying */
    int most_steps;
} bk_plan;

bk_status bk_interior_solve(bk_newton *newton, bk_plan plan, bk_ending *ending);

#endif
