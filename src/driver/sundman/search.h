/* The search for a path among point masses. Patches are solved on first meshes in Sundman's time.
 * Those that may win are refined there, and only the best is taken to the problem's own time. */
#ifndef BK_DRIVER_SUNDMAN_SEARCH_H
#define BK_DRIVER_SUNDMAN_SEARCH_H

#include "adapt/level.h"
#include "driver/sundman/patch.h"

/* What one patch came to. */
typedef struct {
    bk_level level;         /* in the user's units; blank if it failed, or has been used */
    double span, objective; /* on the first mesh; 0 if it failed there */
    double hope;            /* the least objective that refinement may give it */
    bool is_refined;
} bk_sundman_path;

typedef struct {
    bk_solver *plain, regularised;
    bk_options options; /* of the regularised solves */
    bk_patches patches;
    int count;
    bk_sundman_path *paths; /* of the patches that have been tried */
} bk_sundman_search;

/* All collective. The plain instance has a tide, and is compiled with its straight line as its
 * guess. Close the search whatever this returns. */
bk_status bk_sundman_open(bk_solver *plain, bk_sundman_search *search);
/* Fills a blank level of the plain instance from the best path that is left, as if it had converged
 * there. It stays blank when none is left. */
bk_status bk_sundman_next(bk_sundman_search *search, bk_level *level);
void bk_sundman_close(bk_sundman_search *search);

#endif
