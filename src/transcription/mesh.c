#include "transcription/mesh.h"

#include "base/parameters.h"

#include <math.h>

long bk_mesh_nodes(bk_mesh mesh) {
    long nodes = 0;
    for (int i = 0; i < mesh.count; i++) nodes += mesh.segments[i].degree + 1;
    return nodes;
}

/* Each step asks this, so it must not walk a long list. */
bool bk_mesh_is_large(bk_mesh mesh) {
    long nodes = 0;
    for (int i = 0; i < mesh.count && nodes < BK_LARGE_MESH; i++)
        nodes += mesh.segments[i].degree + 1;
    return nodes >= BK_LARGE_MESH;
}

/* A segment goes to the rank whose share of the nodes holds its middle. */
void bk_mesh_spread(bk_mesh mesh, int ranks) {
    const double share = (double)bk_mesh_nodes(mesh) / ranks;
    double before = 0;
    for (int i = 0; i < mesh.count; i++) {
        const double nodes = mesh.segments[i].degree + 1;
        mesh.segments[i].rank = (int)((before + nodes / 2) / share);
        before += nodes;
    }
}

double bk_segment_radius(const bk_segment *segment, int row, int size, int node) {
    double squares = 0;
    for (int j = 1; j < size; j++) squares += pow(bk_segment_row(segment, row + j)[node], 2);
    return sqrt(squares);
}
