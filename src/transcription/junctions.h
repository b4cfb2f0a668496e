/* Reads the arcs off a solution on fixed knots: singular ones, and those on a bound. */
#ifndef BK_TRANSCRIPTION_JUNCTIONS_H
#define BK_TRANSCRIPTION_JUNCTIONS_H

#include "transcription/events.h"

/* Collective. Replaces *switches by those of the trajectory; see switches.h. It finds none on a
 * very large mesh, or if a constraint on the states holds a control on a singular arc. */
bk_status bk_junctions_find(const bk_trajectory *trajectory, const bk_program *program,
                            bk_grid_cache *grids, MPI_Comm comm, bool allows_singular,
                            bk_events *switches, bk_error *error);

#endif
