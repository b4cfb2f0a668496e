/* Starts from the caller's guess, which is an earlier result: by phase, by name, and by fraction of
 * the phase. What it lacks comes from the problem's own guesses. */
#ifndef BK_DRIVER_GUESS_H
#define BK_DRIVER_GUESS_H

#include "adapt/level.h"

/* The guess's own mesh, as far as the options and the ranks allow it. */
bk_mesh bk_mesh_of_guess(bk_instance *in);
/* Collective. Finds a first solution on the mesh, or takes a checkpoint up where it stopped. */
bk_status bk_solve_from_guess(bk_solver *solver, bk_mesh mesh, bk_level *level);

#endif
