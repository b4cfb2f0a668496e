/* An arc is a segment of the mesh on which the mode does not change. Its values obey Birkhoff's
 * collocation, y = y_0 + h B f(y), with h half its length. */
#ifndef BK_TRANSCRIPTION_LEGS_ARC_H
#define BK_TRANSCRIPTION_LEGS_ARC_H

#include "base/quad.h"
#include "transcription/legs/flow.h"

typedef enum {
    BK_NO_EVENT,
    BK_SWITCH, /* a root of the switching function, or a time of the schedule */
    BK_EDGE,   /* a root of a shutter's clearance */
    BK_TOUCH,  /* a least clearance of a wall, within the barrier's band */
    BK_CORNER  /* of a seam */
} bk_event_kind;

/* The costates jump by -multiplier g_x. Multiplier times clearance is what the barrier or the
 * shutter's spike costs. */
typedef struct {
    bk_event_kind kind;
    int gate;
    bool is_planned; /* a switch of a schedule */
    int entry;       /* its place there */
    int rise;        /* 1 or -1: how a corner changes the piece */
    bk_mode after;
    double clearance, multiplier;
    double overshoot; /* about the time by which a shutter's spike moves this edge */
} bk_arc_event;

typedef struct {
    bk_points nodes; /* the last node is repeated to fill the batch */
    bk_mode mode;
    bk_arc_event event; /* at its end */
} bk_arc;

static inline double bk_arc_from(const bk_arc *arc) { return arc->nodes.s[0]; }
static inline double bk_arc_to(const bk_arc *arc) { return arc->nodes.s[BK_ARC_DEGREE]; }
static inline double bk_arc_half(const bk_arc *arc) {
    return (bk_arc_to(arc) - bk_arc_from(arc)) / 2;
}
static inline double bk_arc_time(const bk_arc *arc, double tau) {
    return bk_arc_from(arc) + bk_arc_half(arc) * (tau + 1);
}

/* Over the nodes. */
BK_INLINE double bk_arc_dot(const double *a, const double *b) {
    bk_quad sum = {0};
    for (int j = 0; j < BK_ARC_DEGREE; j += 4) sum += BK_QUAD(a + j) * BK_QUAD(b + j);
    return bk_quad_sum(sum) + a[BK_ARC_DEGREE] * b[BK_ARC_DEGREE];
}

/* Solves the collocation in the arc's mode, by Picard's iteration. Gives the error over what is
 * allowed, which is not below one if the arc is too long. */
double bk_arc_collocate(const bk_flow *flow, double from, double to, const double y[BK_CANONICAL],
                        bk_arc *arc, bk_rates *rates);
/* The Lagrange polynomials at a point of [-1, 1], and what they give for one row of values. */
void bk_arc_basis(const bk_flow *flow, double tau, double basis[BK_BATCH]);
double bk_arc_combine(const double basis[BK_BATCH], const double row[BK_BATCH]);
/* The same for some rows at a batch of points. */
void bk_arc_interpolate(const bk_flow *flow, const double tau[BK_BATCH], int count,
                        const double (*rows)[BK_BATCH], double (*out)[BK_BATCH]);
/* The arc at the flow's midpoints. */
void bk_arc_midpoints(const bk_flow *flow, const bk_arc *arc, bk_points *out);
/* Keeps the part of the arc up to a point of [-1, 1]. */
void bk_arc_cut(const bk_flow *flow, double tau, bk_arc *arc);

#endif
