/* Path constraints between the nodes, however narrow the place where they fail. A dip is measured
 * as a distance, -c / |grad c|, in the solver's units; against c's own size a thin wall would look
 * like rounding. */
#ifndef BK_VERIFY_DIPS_H
#define BK_VERIFY_DIPS_H

#include "verify/crossing.h"
#include "verify/errors.h"

/* Collective. Raises the violations of this rank's segments, and gives every rank the deepest
 * crossing, in the arena. */
bk_status bk_verify_dips(const bk_instance *in, const bk_trajectory *trajectory,
                         bk_segment_errors *errors, bk_arena *arena, bk_crossing *crossing);

#endif
