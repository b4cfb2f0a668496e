/* Chooses the next mesh: for the tolerance, or on the way to a given number of nodes. */
#ifndef BK_ADAPT_PROPOSE_H
#define BK_ADAPT_PROPOSE_H

#include "adapt/level.h"

typedef struct {
    bk_instance *instance;
    bk_level *level; /* the present one */
    long most_nodes;
    int rounds, idle; /* the second, in a row without gain */
    double least_error;
    bool was_last, was_refused, went_back; /* of the last proposal */
    bool fixes_knots;                      /* Newton's method has failed to move them */
} bk_refinement;

typedef struct {
    bk_mesh mesh; /* empty where refinement ends */
    bk_knot_rule knots;
    bk_checking checking;
    double barrier;
    bool is_finer;
} bk_proposal;

/* Fixed knots start from further off, and are judged by their own progress. */
static inline void bk_fix_knots(bk_refinement *r) {
    r->fixes_knots = true;
    r->least_error = INFINITY;
    r->idle = 0;
}

/* Collective. */
bk_status bk_propose(bk_refinement *r, bk_log *log, bk_proposal *next);

#endif
