/* The sizes of things in a problem, from the start that its file suggests. */
#ifndef BK_DRIVER_ARCS_MEASURE_H
#define BK_DRIVER_ARCS_MEASURE_H

#include "model/arcs/itinerary.h"
#include "nlp/log.h"

/* Collective. Sets the units of the variables and the sizes of the jumps, unless it has before. */
bk_status bk_measure_itinerary(bk_itinerary *itinerary, const bk_log *log, bk_error *error);

#endif
