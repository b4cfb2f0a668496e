/* Fills a trajectory, in the solver's units, from a guess or from another mesh. */
#ifndef BK_TRANSCRIPTION_REMESH_H
#define BK_TRANSCRIPTION_REMESH_H

#include "grid/cache.h"
#include "transcription/trajectory.h"

/* What a row of the new mesh is made from. */
typedef struct {
    int row;     /* of the old mesh, or -1 to leave the new row alone */
    bool series; /* by its polynomial, which keeps its integral; otherwise without ripple */
} bk_row_source;

typedef struct {
    int old_rows, new_rows;
    bk_row_source *sources; /* for each new row */
} bk_phase_map;

/* Collective. Interpolates the segments of one mesh onto another, wherever each lies. */
bk_status bk_remesh(bk_mesh from, bk_grid_cache *from_grids, bk_mesh to, bk_grid_cache *to_grids,
                    const bk_phase_map *phases, MPI_Comm comm, bk_error *error);
/* Collective. The same for everything that a trajectory holds. */
bk_status bk_remesh_trajectory(const bk_trajectory *from, bk_trajectory *to,
                               const bk_program *program, bk_grid_cache *grids, MPI_Comm comm,
                               bk_error *error);
/* Collective. From the model's guesses, with no multipliers. */
bk_status bk_remesh_guess(const bk_model *model, const bk_program *program, bk_trajectory *to,
                          bk_grid_cache *grids, MPI_Comm comm, bk_error *error);

#endif
