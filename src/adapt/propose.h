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
    int knot_failures;                     /* of Newton's method, to move them */
    enum {
        BK_READ_ANY_ARCS,
        BK_READ_BANG_BANG, /* a control between its bounds is only a smeared jump or pulse */
        BK_READ_LATER,     /* on the next mesh */
        BK_READ_NEVER
    } reading; /* of the present level's controls, for free knots */
} bk_refinement;

typedef struct {
    bk_mesh mesh; /* empty where refinement ends */
    bk_knot_rule knots;
    bk_checking checking;
    double barrier;
    bool is_finer;
} bk_proposal;

/* After free knots have failed on the switches of the present level. */
void bk_note_knot_failure(bk_refinement *r, bk_log *log);

/* Collective. */
bk_status bk_propose(bk_refinement *r, bk_log *log, bk_proposal *next);

#endif
