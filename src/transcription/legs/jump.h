/* What an event does to the mode, to the costates, and to small changes of the flight.
 *
 * The time of an event is an unknown of Newton's method, with the equation e(y, s) = 0. Each is
 * eliminated where it stands: ds = -e_y dy / (de/ds), and dy+ = dy- + (f- - f+) ds + d(jump). */
#ifndef BK_TRANSCRIPTION_LEGS_JUMP_H
#define BK_TRANSCRIPTION_LEGS_JUMP_H

#include "transcription/legs/arc.h"

/* Changes of y, one to a column. */
typedef struct {
    int count;
    double dy[BK_CANONICAL][BK_BATCH];
    /* For bk_leg_step: */
    bool steps;
    double *delays, gain;
} bk_variations;

unsigned bk_shutters_at(const bk_flow *flow, double s, const double y[BK_CANONICAL]);
bk_mode bk_mode_at(const bk_flow *flow, double s, const double y[BK_CANONICAL]);
/* Completes the arc's event, and gives the mode and y after it. */
bk_mode bk_jump(const bk_flow *flow, bk_arc *arc, double y[BK_CANONICAL]);
void bk_jump_vary(const bk_flow *flow, const bk_arc *arc, bk_variations *variations);

/* For each column, the multiple of it that suits a forward difference at y. */
void bk_difference_steps(const bk_flow *flow, const double y[BK_CANONICAL],
                         const bk_variations *variations, double steps[BK_BATCH]);

#endif
