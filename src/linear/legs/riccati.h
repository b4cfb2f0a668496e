/* Riccati's recursion over the legs of an extremal. It solves the Newton system with each leg's
 * transition matrix in place of its exact tangent, and tells whether the problem is convex.
 *
 * A vector of that system has 16 values for the start of each leg, 16 for the end of the last, and
 * the border. As a residual, its first 16 are the ends' rows for dx_first and dlambda_last, and
 * each later 16 are dy - (tangent of the leg before) dy_before. */
#ifndef BK_LINEAR_LEGS_RICCATI_H
#define BK_LINEAR_LEGS_RICCATI_H

#include "transcription/legs/boundary.h"

typedef double bk_square[BK_ORDER][BK_ORDER];

/* A leg as a linear-quadratic problem: dx+ = a dx - g dlambda+ and dlambda = q dx + a' dlambda+. */
typedef struct {
    bk_square a, q, g, root; /* g = root' diag(signs) root */
    double signs[BK_ORDER];
    double response; /* the norm of g */
} bk_leg_model;

typedef struct {
    bk_square feedback;                   /* dlambda = feedback dx + ..., at the leg's start */
    bk_square damping;                    /* added to the Hessian of the cost to go at its end */
    bk_square relief;                     /* 1 / (1 + P+ g) */
    double coupling[BK_BORDER][BK_ORDER]; /* of dlambda+ to the border, at a fixed dx */
    double offset[BK_ORDER];              /* the same to the residual; workspace */
} bk_leg_factor;

typedef struct {
    int count, room;
    int modelled; /* this rank's legs before this one have their models for the next factors */
    bk_leg_model *models;
    bk_leg_factor *factors;
    bk_boundary boundary;
    double damping; /* this times |dx|^2 / 2 is added to the cost after each leg */
    bool is_damped;
    double start_coupling[BK_BORDER][BK_ORDER];
    /* The system with the legs eliminated, and what the caller adds to it to limit the step. */
    double reduced[BK_BORDER][BK_BORDER], shift[BK_BORDER][BK_BORDER];
} bk_leg_riccati;

static inline size_t bk_border_offset(const bk_leg_riccati *r) {
    return ((size_t)r->count + 1) * BK_CANONICAL;
}

/* Linearises this rank's next leg, if there is room. The factors stay as they are. */
void bk_leg_riccati_model(bk_leg_riccati *riccati, const bk_flow *flow, const bk_extremal *extremal,
                          int k);
/* Collective. Each rank linearises the rest of its own legs. */
bk_status bk_leg_riccati_linearise(bk_leg_riccati *riccati, const bk_flow *flow,
                                   const bk_extremal *extremal, bk_error *error);
/* With the boundary and the damping as they are set. False where the flight, with its border held,
 * is no minimum: it passes a conjugate point. With `reverses`, the curvature is instead reversed
 * where that happens. */
bool bk_leg_riccati_factor(bk_leg_riccati *riccati, bool reverses);
/* The right-hand side of the reduced system. */
void bk_leg_riccati_reduce(bk_leg_riccati *riccati, const double *residual, double *border);
/* Solves (reduced + shift) x = border in place. NaN if that is singular. */
void bk_border_solve(const bk_leg_riccati *riccati, double *border);
void bk_leg_riccati_solve(bk_leg_riccati *riccati, const double *residual, double *solution);
void bk_leg_riccati_free(bk_leg_riccati *riccati);

#endif
