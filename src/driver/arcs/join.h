/* The result of a cut problem, as one of the user's. */
#ifndef BK_DRIVER_ARCS_JOIN_H
#define BK_DRIVER_ARCS_JOIN_H

#include "model/arcs/itinerary.h"
#include "model/result.h"

/* Joins the arcs of each phase, in place. What a checkpoint knew of them is dropped, so it then
 * serves as a plain guess. Lack of memory shows in the result's arena. */
void bk_join_arcs(const bk_itinerary *itinerary, bk_result *result);

#endif
