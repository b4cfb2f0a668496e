/* Where the phases of a problem are cut into arcs, on each of which all is smooth: at the times of
 * at(...), at the jumps that have been placed, and at gates. */
#ifndef BK_MODEL_ARCS_ITINERARY_H
#define BK_MODEL_ARCS_ITINERARY_H

#include "model/arcs/jumps.h"

/* A plane through a narrow obstacle. The trajectory crosses it at a junction, where it must be
 * outside the obstacle, so that it cannot slip through between two nodes. */
typedef struct {
    double time;                /* as last seen */
    bk_expr plane;              /* of the states and the time; zero on it */
    int relation;               /* the obstacle, among the phase's path; or -1 */
    bk_expr pivot, pivot_value; /* the symbol that the plane fixes best, in terms of the others */
} bk_gate;

typedef struct {
    double time;
    bk_expr when;      /* that time as an expression of constants, or -1 where it is an unknown */
    bk_expr condition; /* which is zero there, or -1 */
    int line;
    bk_gate *gate; /* or NULL */
    int jump;      /* that the condition is of, or -1 */
} bk_cut;

/* The course of one phase. */
typedef struct {
    double start, end; /* as last seen, or as guessed */
    bool knows_start, knows_end;
    bk_jumps jumps;
    int gate_count, cut_count;
    bk_gate *gates;
    double *depths; /* for each path relation; see bk_relation */
    double *units;  /* of the states, controls and parameters, once they are measured */
    bk_cut *cuts;   /* in order; bk_itinerary_update lists them */
} bk_course;

typedef struct {
    bk_arena arena;
    const bk_problem *problem;
    bk_graph *graph; /* a copy of the problem's */
    bk_course *courses;
    bool is_hinged; /* the obstacles that have gates count only there */
    double blur;    /* of the jumps that are not placed, as a share of their sizes; or 0 */
} bk_itinerary;

/* Close it whatever this returns. No jump is placed yet. */
bk_status bk_itinerary_open(bk_itinerary *itinerary, const bk_problem *problem, bk_error *error);
void bk_itinerary_close(bk_itinerary *itinerary);
/* Lists the cuts anew. */
bk_status bk_itinerary_update(bk_itinerary *itinerary, bk_error *error);
/* Moves the spans, the cuts and all that stands at them to these times: for each phase the start of
 * each arc, and then its end. */
void bk_itinerary_retime(bk_itinerary *itinerary, double *times);

static inline bk_expr bk_itinerary_fold(const bk_itinerary *it, bk_expr e) {
    return bk_fold_constants(it->problem, it->graph, e);
}
/* Of the arc, which may be one past the last. */
static inline double bk_arc_start(const bk_course *c, int arc) {
    return arc == 0 ? c->start : arc <= c->cut_count ? c->cuts[arc - 1].time : c->end;
}
/* Whether its times are known before any solve. */
static inline bool bk_jump_is_fixed(const bk_course *c, const bk_jump *jump) {
    return jump->of_time && c->knows_start && c->knows_end;
}
/* Times that are nearer than this are one. */
double bk_course_instant(const bk_course *course, double time);

#endif
