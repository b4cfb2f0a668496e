/* The segments of every phase, and the rank that holds each. Every rank has the whole list. */
#ifndef BK_TRANSCRIPTION_MESH_H
#define BK_TRANSCRIPTION_MESH_H

#include "model/result.h"

typedef bk_result_segment bk_segment;

typedef struct {
    int count;
    bk_segment *segments;
} bk_mesh;

long bk_mesh_nodes(bk_mesh mesh);
/* Whether work is to be spared on it where it can be. */
bool bk_mesh_is_large(bk_mesh mesh);
/* Gives each rank a run of segments, with node counts as even as the segments allow. */
void bk_mesh_spread(bk_mesh mesh, int ranks);

/* The fraction of its phase at the point tau of a segment. */
static inline double bk_segment_fraction(const bk_segment *segment, double tau) {
    return (segment->from * (1 - tau) + segment->to * (1 + tau)) / 2;
}
static inline double *bk_segment_row(const bk_segment *segment, int row) {
    return segment->values + (size_t)row * (size_t)(segment->degree + 1);
}

/* At one node, the length of the vector in a cone of `size` rows that starts at `row`. */
double bk_segment_radius(const bk_segment *segment, int row, int size, int node);

#endif
