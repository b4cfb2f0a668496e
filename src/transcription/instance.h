/* A problem made ready to be solved on a communicator: its model, with units, compiled. Every call
 * is collective. */
#ifndef BK_TRANSCRIPTION_INSTANCE_H
#define BK_TRANSCRIPTION_INSTANCE_H

#include "grid/cache.h"
#include "model/traits.h"
#include "transcription/trajectory.h"

typedef struct {
    const bk_problem *problem;
    const bk_options *options;
    MPI_Comm comm;
    bk_error *error;
    /* The caller sets those, and bk_instance_open the rest. */
    bk_arena arena;
    int ranks;
    bk_grid_cache *grids, *fine_grids; /* the second, for the error estimate */
    bk_model *model;
    bk_probe *probes;
    bk_program *program;
    bk_traits traits;
} bk_instance;

/* Close it whatever this returns. It may then be opened again. */
bk_status bk_instance_open(bk_instance *instance, bk_formulation formulation);
void bk_instance_close(bk_instance *instance);
/* Fails on every rank if memory ran out on one, or a callback failed. */
bk_status bk_instance_agree(bk_instance *instance, bool out_of_memory);
/* Once the model has guesses and units: gives every rank those of rank 0, compiles it, and measures
 * its traits. */
bk_status bk_instance_compile(bk_instance *instance);
/* Chooses units anew from a trajectory in the user's units, and converts it to them. */
bk_status bk_instance_rescale(bk_instance *instance, bk_trajectory *trajectory);
/* What the errors of this objective, which may be NaN, are measured against. In the solver's units.
 */
double bk_objective_scale(const bk_instance *instance, double objective);
/* About how much memory a node takes at the peak of a solve. */
double bk_bytes_per_node(const bk_instance *instance);

#endif
