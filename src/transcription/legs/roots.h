/* Finds events on the polynomials of an arc. */
#ifndef BK_TRANSCRIPTION_LEGS_ROOTS_H
#define BK_TRANSCRIPTION_LEGS_ROOTS_H

#include "transcription/legs/arc.h"

/* Sets the kind and gate of the arc's first event, and gives its place in [-1, 1]. `before` is the
 * event at the arc's start, which must not be found again. */
double bk_first_event(const bk_flow *flow, const bk_rates *rates, bk_arc_event before, bk_arc *arc);

#endif
