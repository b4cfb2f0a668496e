/* The corners of obstacles. To stay outside a box, max(abs(x), abs(y)) >= 1, is no convex demand,
 * so no slack can stand for it, and the optimum bends exactly on a corner. Written with sign, each
 * face gets an arc of its own, and each corner is a junction whose time is an unknown. */
#ifndef BK_MODEL_ARCS_CORNERS_H
#define BK_MODEL_ARCS_CORNERS_H

#include "model/arcs/itinerary.h"

/* Replaces the itinerary's problem by a copy in which such corners of the path constraints are
 * written with sign. Lack of memory shows in its arena or its graph. */
void bk_corners_as_jumps(bk_itinerary *itinerary);

#endif
