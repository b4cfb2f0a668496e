/* Lays out meshes. Every rank makes the same one from the same figures. */
#ifndef BK_SOLVER_REFINE_H
#define BK_SOLVER_REFINE_H

#include "solver/events.h"

typedef struct {
    bk_arena *arena; /* holds the meshes, and shows a lack of memory */
    const char *grid;
    int ranks;
} bk_mesher;

/* Equal segments in each phase, with at least nodes[k] nodes in phase k. `segments` is the number
 * wanted in all, or 0 for as many as suit the cache and the ranks. */
bk_mesh bk_mesh_uniform(bk_mesher mesher, int phase_count, const double *nodes, int segments);
/* Puts knots on the events, or moves there those that are near; and gives more nodes to each
 * marked segment that this does not change, or to every one if `insist` is set. */
bk_mesh bk_mesh_refine(bk_mesher mesher, bk_mesh old, const bool *marked, const bk_events *events,
                       bool insist);

#endif
