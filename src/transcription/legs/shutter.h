/* Rounds off the birth of a shutter's closure.
 *
 * A closure that only grazes has a length that goes as the root of its depth, so the objective has
 * a cusp where one is born. The engine is therefore also stopped in a narrow spike about each
 * closest approach, which reaches a clearance `graze`. With v the rate of the clearance g, its
 * outline is gamma (u + u^3) = (1 - gamma)^2,    gamma = g / graze,    u = |v| / graze^(2/3). A
 * closure then grows from nothing as a square, and the flight is still one that can be flown. An
 * edge that is crossed squarely moves by only graze^3. */
#ifndef BK_TRANSCRIPTION_LEGS_SHUTTER_H
#define BK_TRANSCRIPTION_LEGS_SHUTTER_H

#include "transcription/legs/flow.h"

/* The clearance from the outline. */
double bk_shutter_clearance(const bk_flow *flow, double clearance, double rate);
/* The gradient and the slope of a smooth function that is zero on one side of the outline. Its
 * value is replaced by what the spike costs for each unit of the event's multiplier. */
void bk_shutter_outline(const bk_flow *flow, int gate, bool closing, const bk_points *points,
                        const bk_rates *rates, int count, bk_clearance *out);

#endif
