/* A switched system as it is integrated: its regularisation, its accuracy and its grid. */
#ifndef BK_TRANSCRIPTION_LEGS_FLOW_H
#define BK_TRANSCRIPTION_LEGS_FLOW_H

#include "model/switched.h"
#include "transcription/legs/schedule.h"

#include <birkhoff/grid.h>
#include <math.h>

enum { BK_ARC_DEGREE = 16, BK_ARC_NODES = BK_ARC_DEGREE + 1 };

/* The weight of the dither falls from one time to another, as x^(-3/4) with x running straight from
 * `least` to one. That is how the period changes from turn to turn of a spiral. */
typedef struct {
    double heavy, light, least;
} bk_taper;

typedef struct {
    /* Running the engine costs dither (1 + cos(frequency s)) more. Where the switching function is
     * flat, that turns what would be part throttle into short burns. */
    double dither, frequency;
    /* The weight of a logarithmic barrier on each closest approach to a wall. */
    double barrier;
    double graze;    /* the clearance from which a shutter starts to close; see shutter.h */
    double accuracy; /* the error that all arcs together may make */
    double longest;  /* of an arc, if it is to be shorter than the accuracy needs */
    bk_taper taper;  /* or all zero */
} bk_resolution;

typedef struct {
    const bk_switched *system;
    bk_resolution resolution;
    double span;                 /* of the whole flight, over which the error is shared out */
    double spike_width;          /* graze^(2/3) */
    const bk_schedule *schedule; /* while legs are flown by one; or else NULL */
    double stiffness;    /* damps the steps of its switches, as a slope of the switching function */
    double switch_reach; /* the most that one step moves one of them */
    bk_grid *grid;
    const double *tau, *weights;
    double coarse_weights[BK_ARC_DEGREE / 2 + 1]; /* of every other node */
    /* The nodes that the grid of twice the degree has besides, with their weights there. */
    double midpoints[BK_BATCH], midpoint_weights[BK_ARC_DEGREE];
    double barycentric[BK_ARC_NODES];
    double derivative[BK_ARC_NODES][BK_BATCH]; /* [j][i] is Lagrange polynomial j's at node i */
    double tail[2][BK_BATCH];                  /* give the last two Chebyshev coefficients */
} bk_flow;

bk_status bk_flow_create(const bk_switched *system, bk_flow *flow, bk_error *error);
void bk_flow_free(bk_flow *flow);
void bk_flow_resolve(bk_flow *flow, bk_resolution resolution);

double bk_dither(const bk_flow *flow, double s);

typedef struct {
    double value, slope, curvature;
} bk_barrier;

/* The barrier is zero where the gate is clear by more than its band. */
static inline double bk_barrier_band(const bk_flow *flow) {
    return 2 * sqrt(flow->resolution.barrier);
}
bk_barrier bk_barrier_at(const bk_flow *flow, double clearance);

/* Sets one point of a batch; or the first four to the same. */
void bk_points_set(bk_points *points, int index, double s, const double y[BK_CANONICAL]);
void bk_points_repeat(bk_points *points, double s, const double y[BK_CANONICAL]);
void bk_points_get(const bk_points *points, int index, double y[BK_CANONICAL]);

/* With the dither. */
double bk_hamiltonian(const bk_flow *flow, bool on, const bk_points *points, const bk_rates *rates,
                      int index);
/* dg/ds along the flight. */
double bk_clearance_rate(const bk_clearance *gate, const bk_rates *rates, int index);
/* At least one. */
double bk_costate_size(const double y[BK_CANONICAL]);

#endif
