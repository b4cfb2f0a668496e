/* Guesses for the arcs of a cut problem, from a result that is not cut. */
#ifndef BK_DRIVER_ARCS_GUESS_H
#define BK_DRIVER_ARCS_GUESS_H

#include "model/arcs/itinerary.h"
#include "model/result.h"

/* Collective. The result is stretched to the spans of the itinerary. */
bk_status bk_guess_arcs(const bk_itinerary *itinerary, const bk_result *result, bk_problem *cut,
                        bk_error *error);
/* Then bends the two arcs that meet at a gate, by this much of each state there. */
void bk_guess_detour(const bk_itinerary *itinerary, const bk_gate *gate, const double *detour,
                     bk_problem *cut);

#endif
