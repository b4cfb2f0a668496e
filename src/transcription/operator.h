/* The optimality system and its Jacobian, never formed. A linear vector holds, on each rank, the
 * first `linear` unknowns of every node, and then on rank 0 the border. By rows:
 *
 *     V:       lambda^b + B* H_x - Lambda       x^a:       Ebar_a + lambda^b + w'H_x
 *     U:       H_u                              x^b:       Ebar_b - lambda^b
 *     Lambda:  f - V                            statics:   Ebar_p + w'H_p
 *     Z:       s - c                            lambda^b:  x^a + w'V - x^b
 *
 * Slacks, and the multipliers of rows that are not kept, are eliminated node by node. */
#ifndef BK_TRANSCRIPTION_OPERATOR_H
#define BK_TRANSCRIPTION_OPERATOR_H

#include "transcription/system.h"

static inline size_t bk_linear_count(const bk_system *system) {
    return system->linear_size * BK_LANES + (system->rank ? 0 : (size_t)system->border_count);
}
static inline double *bk_linear_border(const bk_system *system, const double *vector) {
    return (double *)vector + system->linear_size * BK_LANES;
}

/* After bk_system_linearize: finds the barrier's metric and folds it into the Hessian. */
void bk_kkt_condense(bk_system *system);
/* Collective. The residual at the point: as it stands, or with the eliminated unknowns folded in,
 * which is the right-hand side of Newton's equation K step = -residual. */
void bk_kkt_residual(bk_system *system, bool eliminated, double *out);
/* Linearising, condensing and the eliminated residual in one pass, for parts that are in the cache.
 * Every step of every piece must be prepared once between the other two. Closing is collective. */
void bk_kkt_open_residual(const bk_system *system);
void bk_kkt_prepare_part(const bk_system *system, const bk_piece *part, double *out);
void bk_kkt_close_residual(const bk_system *system, double *out);
/* Collective. out = K in */
void bk_kkt_multiply(bk_system *system, const double *in, double *out);
/* Collective. Sets system->step, in all unknowns, from a solution of K solution = residual. */
void bk_kkt_expand(bk_system *system, const double *solution);

#endif
