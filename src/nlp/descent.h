/* Newton's method on an extremal, made to go downhill as in differential dynamic programming.
 *
 * A step is tried by flying the legs in turn, each steered by Riccati's feedback towards the step.
 * So every iterate is a flight, and only its last end misses. Damping keeps the step's model
 * convex, so the method settles on minima and leaves saddles. */
#ifndef BK_NLP_DESCENT_H
#define BK_NLP_DESCENT_H

#include "transcription/boundary.h"

typedef enum {
    BK_DESCENT_CONVERGED,
    BK_DESCENT_STALLED,
    BK_DESCENT_ASTRAY, /* the last iterate is no better a start than the first */
    BK_DESCENT_DROPPED /* by the watcher */
} bk_descent_outcome;

/* An iterate, and the step that is foreseen from it. */
typedef struct {
    bk_descent_outcome outcome;
    bk_standing standing;
    int steps, krylov_iterations; /* the second, of this step */
    double merit, infeasibility;
    double decrease;       /* of the merit, if the step's model holds */
    double costate_defect; /* the largest jump between legs, over the costates' size */
    double length;         /* of the step that led here */
    bool is_in_dip;        /* the merit is convex in the free parameters, and their step is whole */
    bool is_damped;        /* some leg's curvature was reversed */
    /* The merit's slope and curvature along each free parameter, the others following. */
    double slopes[BK_MOST_FREE], curvatures[BK_MOST_FREE];
} bk_descent_state;

/* Collective. Sees each iterate, and may set *drop, alike on all ranks. */
typedef bk_status (*bk_descent_watch)(void *context, const bk_extremal *iterate,
                                      const bk_descent_state *state, bool *drop);

typedef struct {
    double decrease, infeasibility;
    /* The step that joins the legs is cut while it raises the merit by more than the first of
     * these, and has gone astray if it then does by more than the second. */
    double join_rise, first_rise;
    int most_steps, most_short_steps; /* the second, in a row */
    bk_descent_watch watch;
    void *context;
} bk_descent_goal;

/* Collective. The extremal comes flown, and need not be joined. The flow's stiffness is adapted. */
bk_status bk_descend(bk_flow *flow, const bk_descent_goal *goal, bk_extremal *extremal,
                     bk_descent_state *state, bk_error *error);

#endif
