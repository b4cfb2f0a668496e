/* Finds when the arguments of the jumps pass their breaks. Every call is collective, and gives each
 * rank the figures of rank 0. */
#ifndef BK_DRIVER_ARCS_SURVEY_H
#define BK_DRIVER_ARCS_SURVEY_H

#include "model/arcs/itinerary.h"
#include "model/result.h"

/* Places the jumps in time alone, of the phases whose spans are known. */
bk_status bk_survey_times(bk_itinerary *itinerary, MPI_Comm comm, bk_error *error);
/* Places the other jumps along a joined result, whose times the itinerary has. */
bk_status bk_survey_result(bk_itinerary *itinerary, const bk_result *result, bk_error *error);

/* How a joined result bears out its arcs, from best to worst. */
typedef enum {
    BK_PASSES_BREAKS, /* so the arcs restrict nothing: it is a local optimum of the whole problem */
    BK_LEANS_ON_BREAK, /* or stays on one; to leave it might be better */
    BK_CONTRADICTS_ARC /* an argument rests on a break, where the jump has another value than the
                          arc's */
} bk_bearing;
bk_status bk_survey_check(bk_itinerary *itinerary, const bk_result *result, bk_bearing *bearing,
                          bk_error *error);

#endif
