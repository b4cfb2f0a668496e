/* Lays out meshes. Every rank makes the same one from the same figures. */
#ifndef BK_ADAPT_LAYOUT_H
#define BK_ADAPT_LAYOUT_H

#include "transcription/events.h"

typedef struct {
    bk_arena *arena; /* holds the meshes, and shows a lack of memory */
    const char *grid;
    int ranks;
    int least_segments; /* of a uniform mesh, unless the caller says how many */
} bk_mesher;

/* Equal segments in each phase, with at least nodes[k] nodes in phase k. `segments` is the number
 * wanted in all, or 0 for as many as suit the cache and the ranks. */
bk_mesh bk_mesh_uniform(bk_mesher mesher, int phase_count, const double *nodes, int segments);
/* Multiplies each segment's nodes by at least its factor, and cuts those that get too large. */
bk_mesh bk_mesh_grow(bk_mesher mesher, bk_mesh old, const double *factors);
/* Which marked segments get more nodes. */
typedef enum {
    BK_GROW_NONE,
    BK_GROW_UNCURED, /* not those that a knot on a jump may just have cured */
    BK_GROW_MARKED
} bk_growth;

/* Puts knots on the events in marked segments, or moves there the knots that are near, and adds
 * nodes. `events` may be NULL; so may `marked`, which then marks all. */
bk_mesh bk_mesh_refine(bk_mesher mesher, bk_mesh old, const bool *marked, const bk_events *events,
                       bk_growth growth);
/* Puts a knot on each switch, and keeps the density of the nodes, times a factor for each old
 * segment. `factors` may be NULL. */
bk_mesh bk_mesh_on_switches(bk_mesher mesher, bk_mesh old, const bk_events *switches,
                            const double *factors);

#endif
