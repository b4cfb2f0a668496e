/* The two ends of an extremal: the merit that they add, and its expansion to second order.
 *
 * The merit is the augmented Lagrangian J + nu . c + penalty |c|^2 / 2, plus the legs' surcharges.
 * The border is the unknowns that belong to no leg: the free parameters z, and then nu. */
#ifndef BK_TRANSCRIPTION_LEGS_BOUNDARY_H
#define BK_TRANSCRIPTION_LEGS_BOUNDARY_H

#include "transcription/legs/extremal.h"

enum {
    BK_BORDER = BK_MOST_FREE + BK_MOST_CONDITIONS,
    BK_END_INPUTS = BK_ORDER + 1, /* x and s; no fewer than the free parameters */
    BK_END_OUTPUTS = 1 + BK_MOST_CONDITIONS + BK_MOST_GATES
};

/* Where a flight stands. */
typedef struct {
    bk_arrival arrival;
    double surcharge;   /* of the legs, and of the barrier at the ends */
    double barrier_gap; /* multiplier times clearance, of the barrier at the ends */
} bk_standing;

/* Some functions with their first and second derivatives. */
typedef struct {
    double value[BK_END_OUTPUTS], gradient[BK_END_OUTPUTS][BK_END_INPUTS];
    double hessian[BK_END_OUTPUTS][BK_END_INPUTS][BK_END_INPUTS];
} bk_expansion;

typedef struct {
    double y[BK_CANONICAL], f[BK_CANONICAL], hamiltonian, hamiltonian_slope;
    bk_barrier barriers[BK_MOST_GATES]; /* an end that is a closest approach has one too */
    bk_expansion functions;
} bk_end_point;

typedef struct {
    bk_end_point first, last;
} bk_end_points;

/* The ends' rows of the Newton system, in changes at the present first and last times:
 *     dx_first                              = start dz
 *     dlambda_last                          = hessian dx_last + coupling dborder + miss
 *     start' dlambda_first + coupling' dx_last + corner dborder = -gradient */
typedef struct {
    int free_count, count;
    double start[BK_ORDER][BK_MOST_FREE], start_delay[BK_MOST_FREE];
    double hessian[BK_ORDER][BK_ORDER], coupling[BK_ORDER][BK_BORDER], miss[BK_ORDER];
    double corner[BK_BORDER][BK_BORDER], gradient[BK_BORDER];
} bk_boundary;

/* Both are collective, and give every rank the same figures. */
bk_standing bk_standing_of(const bk_flow *flow, const bk_extremal *extremal);
void bk_end_points_of(const bk_flow *flow, const bk_extremal *extremal, bk_end_points *ends);

double bk_standing_merit(const bk_switched *system, const bk_standing *standing,
                         const double *multipliers, double penalty);
/* The largest miss of a condition. An inequality that has a multiplier must be met exactly. */
double bk_infeasibility(const bk_switched *system, const bk_standing *standing,
                        const double *multipliers, double penalty);
void bk_boundary_of(const bk_switched *system, const bk_end_points *ends, const double *multipliers,
                    double penalty, bk_boundary *boundary);

#endif
