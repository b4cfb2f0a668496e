/* A leg is a fixed stretch of time. Newton's method chooses y at its start, and its arcs and events
 * follow from that, so they are born and die as the flight changes. */
#ifndef BK_TRANSCRIPTION_LEGS_LEG_H
#define BK_TRANSCRIPTION_LEGS_LEG_H

#include "transcription/legs/arc.h"

enum { BK_MOST_SUMS = 4 };

typedef struct {
    double from, to, start[BK_CANONICAL], end[BK_CANONICAL];
    double surcharge; /* what the dither and the barrier add to the objective */
    bk_mode first_mode, last_mode;
    int first_arc, arc_count; /* in the list of the rank that owns it; none if it cannot be flown */
    double sums[BK_MOST_SUMS]; /* workspace */
} bk_leg;

typedef struct {
    int count, room;
    bk_arc *items;
    bool out_of_memory;
} bk_arcs;

/* Flies from the leg's start, and appends the arcs. False where the rates are not finite. */
bool bk_leg_fly(const bk_flow *flow, bk_leg *leg, bk_arcs *arcs);
/* d end / d start, to second order in the spacing of the nodes. */
void bk_leg_transition(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                       double matrix[BK_CANONICAL][BK_CANONICAL]);
/* Carries one change of the start to the end, through the linearised collocation. */
void bk_leg_tangent(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                    double dy[BK_CANONICAL]);
/* The same, where the switches of a schedule also take their own Newton steps. Those go to
 * `delays`, which may be NULL, by their entries. Gives the change of the objective that they make.
 */
double bk_leg_step(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                   double dy[BK_CANONICAL], double *delays);

#endif
