/* How the discrete problem on one mesh is to be solved. */
#ifndef BK_NLP_PLAN_H
#define BK_NLP_PLAN_H

#include "transcription/events.h"

typedef enum {
    BK_KNOTS_ANYWHERE,
    BK_KNOTS_ON_EVENTS, /* where the last mesh showed them */
    BK_KNOTS_FREE       /* on switches, whose times are unknowns */
} bk_knot_rule;

typedef struct {
    bk_form form;
    bool low_order;    /* the cell rule stands in for B */
    bool warm;         /* the start has multipliers worth keeping */
    bool cautious;     /* damp the first steps, so that they stay near the start */
    bool shoots;       /* begin with steps that fly; see shooting.h */
    bool elastic;      /* begin with restoration */
    bool minimises;    /* the interior-point method may take full steps; see full_step.h */
    bool skips_direct; /* such steps come first, and in the form asked for */
    bool rough;        /* they follow on a finer mesh, so this solve may stop early */
    bk_knot_rule knots;
    const bk_events *switches; /* on which free knots start */
    bool knows_junctions;      /* of singular arcs, from an earlier solve with free knots */
    double first_barrier, last_barrier;
    double smoothing;       /* of switches between knots */
    double worst_start;     /* the infeasibility above which the start is not worth trying */
    double worst_objective; /* of a solution that would still be of use */
    int most_steps;
} bk_plan;

#endif
