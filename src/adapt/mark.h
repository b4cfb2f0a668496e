/* Where a mesh falls short. */
#ifndef BK_ADAPT_MARK_H
#define BK_ADAPT_MARK_H

#include "adapt/level.h"

/* Marks the segments of a measured level that need more nodes. `objective_error` is what the
 * tolerance allows, in the solver's units. */
void bk_mark_segments(const bk_level *level, double objective_error, bool *marked);

#endif
