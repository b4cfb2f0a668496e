/* Writes a problem anew, with a phase for each arc of an itinerary. */
#ifndef BK_MODEL_ARCS_CUT_H
#define BK_MODEL_ARCS_CUT_H

#include "model/arcs/itinerary.h"

/* It shares the itinerary's graph, so the caller frees only its arena, whatever this returns. Each
 * arc has its phase's states, controls and path relations first, in their order. */
bk_status bk_cut_problem(bk_itinerary *itinerary, bk_problem *out, bk_error *error);

#endif
