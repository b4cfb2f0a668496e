/* The error of an extremal's objective, from the Lagrangian
 *     Phi = J + nu . c + integral of (least H over the modes - lambda . dx/ds),
 * which differs from the optimum only to second order. */
#ifndef BK_VERIFY_LEGS_DUAL_RESIDUAL_H
#define BK_VERIFY_LEGS_DUAL_RESIDUAL_H

#include "transcription/legs/boundary.h"

/* The parts of J - Phi, each by its size, so that each says what to refine. */
typedef struct {
    double collocation; /* lambda . (f - dx/ds) between the nodes, summed with its sign */
    double switching;   /* what the dither costs: the engine on where S > 0, or off where S < 0 */
    double barrier;     /* multiplier times clearance, at each closest approach */
    double graze;       /* the same at each edge of a shutter, for the spike that rounds it */
    double conditions;  /* nu . c */
} bk_dual_residual;

/* Collective. */
bk_dual_residual bk_dual_residual_of(const bk_flow *flow, const bk_extremal *extremal,
                                     const bk_standing *standing);

/* Collective. The most that H strays from dH/ds = H_s over one arc, as a share of its largest term.
 * The solver never imposes that. */
double bk_hamiltonian_drift(const bk_flow *flow, const bk_extremal *extremal);

#endif
