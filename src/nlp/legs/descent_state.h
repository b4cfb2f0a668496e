/* What a descent is asked for, and what it shows of each iterate. */
#ifndef BK_NLP_LEGS_DESCENT_STATE_H
#define BK_NLP_LEGS_DESCENT_STATE_H

#include "nlp/loop.h"
#include "transcription/legs/boundary.h"

/* An iterate, and the step that is foreseen from it. */
typedef struct {
    bk_ending outcome;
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
    bk_log *log;
} bk_descent_goal;

#endif
