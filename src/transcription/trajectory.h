/* A point of the system in node order, which outlives the system. A segment's rows are a node's
 * unknowns as bk_layout lists them, and then the cost. */
#ifndef BK_TRANSCRIPTION_TRAJECTORY_H
#define BK_TRANSCRIPTION_TRAJECTORY_H

#include "transcription/system.h"

typedef struct {
    bk_arena arena;
    bk_mesh mesh;
    double *border;
    double *ends; /* the end conditions' multipliers, then their slacks */
    double barrier;
} bk_trajectory;

/* Collective. All zero, on a copy of the mesh. */
bk_status bk_trajectory_create(const bk_program *program, bk_mesh mesh, MPI_Comm comm,
                               bk_trajectory **out, bk_error *error);
void bk_trajectory_destroy(bk_trajectory **trajectory);
/* Collective. Both need the same mesh. Storing needs the point's functions. */
void bk_trajectory_store(bk_trajectory *trajectory, const bk_system *system);
void bk_trajectory_load(const bk_trajectory *trajectory, bk_system *system);
/* Between the solver's units and the user's. Rates and multipliers stay per unit of s. */
void bk_trajectory_convert(bk_trajectory *trajectory, const bk_model *model,
                           const bk_program *program, bool to_user);
/* Copies one member of an array in lanes, to a row in node order. */
void bk_piece_read(const bk_piece *piece, bk_view lanes, double *row);

#endif
