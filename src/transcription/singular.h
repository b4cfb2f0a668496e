/* On a singular arc H does not fix a control, and the fastest waves of the grid give it a false
 * curvature. So it is held, by the smoothing term of its cost, to its own projection P u on the
 * polynomials of a low degree. That term is weight |u - P u|^2 / 2, and vanishes as the degree
 * grows. These calls do nothing unless system->singular is set. */
#ifndef BK_TRANSCRIPTION_SINGULAR_H
#define BK_TRANSCRIPTION_SINGULAR_H

#include "transcription/system.h"

/* Sets the centres of the smoothing to P u, at the places to which the nodes are about to move.
 * Segment k moves its ends by moves[k] and moves[k + 1]. */
void bk_singular_centre(const bk_system *system, const double *moves);
/* Where the controls minimise H with that term, it balances the switching function. These are the
 * sizes of the part that the polynomials can remove, and of the rest. */
typedef struct {
    double within, beyond;
} bk_singular_pull;
/* Collective. Adds the first part, weight (centre - P u), to a residual unless that is NULL. */
bk_singular_pull bk_singular_residual(const bk_system *system, double *residual);
/* Adds what the Hessian at the nodes lacks of the term, which is -weight P. */
void bk_singular_multiply(const bk_system *system, const double *in, double *out);

#endif
