/* Holds each control in which H is linear to one side throughout a segment, by the smoothing term
 * of its cost; or marks it as singular there. */
#ifndef BK_TRANSCRIPTION_HOLDS_H
#define BK_TRANSCRIPTION_HOLDS_H

#include "transcription/events.h"

/* For each segment, a bit for each control. */
typedef struct {
    unsigned *high, *singular;
} bk_holds;

/* Collective. A control goes where its switches say, or with none to where it mostly is. Both lists
 * start at zero. Gives whether any control is singular. */
bool bk_hold_sides(bk_system *system, const bk_events *switches, bk_holds holds);
/* Collective. What that adds to the objective. */
double bk_cost_of_holds(const bk_system *system);
void bk_set_holds(const bk_system *system, double weight);

#endif
