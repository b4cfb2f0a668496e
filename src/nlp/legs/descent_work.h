/* One descent in progress: what its loop, its step and its line search share. */
#ifndef BK_NLP_LEGS_DESCENT_WORK_H
#define BK_NLP_LEGS_DESCENT_WORK_H

#include "linear/legs/riccati.h"
#include "nlp/legs/descent_state.h"

typedef struct {
    bk_flow *flow, next_flow; /* the second, as it will be if the trial is taken */
    bk_extremal *extremal, trial;
    bk_descent_state *state;
    bk_error *error;
    const bk_descent_goal *goal;
    bk_leg_riccati riccati;
    bk_end_points ends;
    double *residual, *step;
    int room;
    bk_schedule delays; /* the steps of a schedule's times */
    double penalty, trust, length, slope, rise;
    int short_steps; /* in a row */
    bool keeps_gaps; /* a cut step then closes only its own share of the gaps between the legs */
} bk_descent;

/* The gap in one component before leg k. */
static inline double bk_leg_gap(const bk_extremal *e, int k, int i) {
    return e->legs[k - 1].end[i] - e->legs[k].start[i];
}

/* Closing the gaps between the legs would change the merit by the costates times them. */
double bk_worth_of_gaps(const bk_extremal *e);
void bk_descent_multipliers_after(const bk_descent *d, double length, double *multipliers);

/* Both are collective. The first leaves the decrease NaN if there is no step. */
bk_status bk_descent_find_step(bk_descent *d);
bk_status bk_descent_search_line(bk_descent *d, bool *moved);

/* The most that one step may ever move a scheduled switch. */
static inline double bk_longest_switch_step(const bk_flow *flow) {
    return 0.1 * fmin(flow->system->longest_arc, flow->span);
}

#endif
