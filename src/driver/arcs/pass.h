/* One solve of an itinerary as it stands, with a gate for each obstacle that it would slip through.
 */
#ifndef BK_DRIVER_ARCS_PASS_H
#define BK_DRIVER_ARCS_PASS_H

#include "model/arcs/itinerary.h"
#include "nlp/log.h"

typedef struct {
    bk_itinerary itinerary;
    bk_log *log;
    bk_error *error;
    int seed;              /* see bk_solver */
    bool has_vanished_arc; /* in the last result */
} bk_passes;

/* Collective. Starts from the options' guess, if they have one, and replaces *out, which may be
 * that guess. Both are joined. A solution gives the itinerary its times.
 * `most_attempts` is that of bk_solver. */
bk_status bk_pass(bk_passes *passes, bk_options options, int most_attempts, bk_result **out);

#endif
