/* How many nodes a mesh gets. Lack of memory shows in the instance's arena. */
#ifndef BK_ADAPT_SIZES_H
#define BK_ADAPT_SIZES_H

#include "adapt/layout.h"
#include "adapt/level.h"
#include "base/parameters.h"

static inline bk_mesher bk_mesher_of(bk_instance *in) {
    return (bk_mesher){
        &in->arena, in->options->grid, in->ranks,
        (int)fmin(ceil(in->traits.growth / BK_GROWTH_A_SEGMENT), BK_MOST_GROWTH_SEGMENTS)};
}

/* For a cold start, with at least nodes[k] in phase k. */
bk_mesh bk_cold_mesh(bk_instance *in, const double *nodes);
/* From the cycles of each phase, times a factor. */
bk_mesh bk_first_mesh(bk_instance *in, double factor);
/* A mesh of equal segments with this many nodes, shared as the phases of `like` share theirs. */
bk_mesh bk_uniform_like(bk_instance *in, bk_mesh like, double nodes);
/* A mesh with at least this many nodes, which keeps the knots and the grading of `like`. */
bk_mesh bk_grown_like(bk_instance *in, bk_mesh like, double nodes);
/* Collective. Where refinement from a first mesh must stop. */
long bk_most_nodes(const bk_instance *in, long first);
/* About the fewest that pass the checks, by the cycles alone. */
double bk_likely_nodes(const bk_instance *in);
/* On the way to a given number of nodes. */
double bk_next_nodes(const bk_instance *in, const bk_level *level, double goal);
/* For a measured level that wants no knots. */
bk_mesh bk_grow_to_fit(bk_instance *in, const bk_level *level, const bool *marked, long most);

#endif
