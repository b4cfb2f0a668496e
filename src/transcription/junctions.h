/* Finds the singular arcs of a solution, and the times at which they meet its other arcs. */
#ifndef BK_TRANSCRIPTION_JUNCTIONS_H
#define BK_TRANSCRIPTION_JUNCTIONS_H

#include "transcription/events.h"

/* Collective. Replaces *switches by all those of a trajectory with singular arcs; see switches.h.
 * It finds none if there is no such arc, or if a constraint on the states holds a control. */
bk_status bk_junctions_find(const bk_trajectory *trajectory, const bk_program *program,
                            bk_grid_cache *grids, MPI_Comm comm, bk_events *switches,
                            bk_error *error);

#endif
