/* The estimate of the objective's error, from the segments' own. It needs no communication. */
#ifndef BK_VERIFY_ESTIMATE_H
#define BK_VERIFY_ESTIMATE_H

#include "nlp/nlp.h"
#include "transcription/instance.h"
#include "verify/errors.h"

/* The largest size of each member, or NaN where one is. */
bk_segment_errors bk_worst_errors(int count, const bk_segment_errors *segments);
/* Whether a constraint on the states turns on or off. */
bool bk_has_junctions(const bk_program *program, const bk_events *events);
/* Relative to the objective's scale. *by_flight gets the error that the independent flight shows.
 */
double bk_estimate_error(const bk_instance *in, const bk_iterate *iterate,
                         const bk_segment_errors *segments, const bk_events *events,
                         double *by_flight);

#endif
