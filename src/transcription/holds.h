/* Holds each bang-bang control on one side throughout a segment, by the smoothing term of its cost.
 */
#ifndef BK_TRANSCRIPTION_HOLDS_H
#define BK_TRANSCRIPTION_HOLDS_H

#include "transcription/events.h"

/* Collective. A control goes to the side that its switches say, or with none to the side that it is
 * mostly on. highs, which has room for twice the segments, gets in highs[k] a bit for each control
 * that is at its upper bound in segment k. */
void bk_hold_sides(bk_system *system, const bk_events *switches, unsigned *highs);
/* Collective. What that adds to the objective. */
double bk_cost_of_holds(const bk_system *system);
void bk_set_holds(const bk_system *system, double weight);

#endif
