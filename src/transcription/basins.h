/* H may have several minima over the controls, and Newton's method keeps each node in the basin of
 * its own. A few nodes in a worse one show as jumps, across which the neighbour's controls are
 * better. */
#ifndef BK_TRANSCRIPTION_BASINS_H
#define BK_TRANSCRIPTION_BASINS_H

#include "transcription/system.h"

/* Needs the point's functions. Gives what this rank's nodes would gain the objective by such
 * controls. If they `adopt` them, the functions are stale. */
double bk_better_basins(const bk_system *system, bool adopt);

#endif
