/* Finds each node's controls from its states and costates, by minimising the Hamiltonian plus the
 * barrier there. A switch then costs a few small steps at one node, and not a Newton step. */
#ifndef BK_TRANSCRIPTION_HAMILTONIAN_H
#define BK_TRANSCRIPTION_HAMILTONIAN_H

#include "transcription/cone.h"
#include "transcription/system.h"

/* Puts every slack and multiplier of a piece's nodes on the central path, whatever their signs, and
 * then finds the controls to about `accuracy`, or well within the barrier if that is wider. It
 * needs the statics, and overwrites the piece's functions and derivatives. Gives the weighted size
 * of what the controls may still be off by. */
double bk_minimise_hamiltonian(const bk_system *system, const bk_piece *piece, double accuracy);

/* L + lambda . f, and on request - z . c */
BK_INLINE bk_vec bk_hamiltonian_at(const bk_piece *piece, const bk_vec *node, const bk_vec *f,
                                   bool rows) {
    const bk_stage *s = piece->stage;
    return f[s->functions - 1] + bk_dot(s->nx, node + piece->at.lambda, f) -
           bk_dot(rows ? s->rows : 0, node + piece->at.z, f + s->nx);
}

/* 1 where the rows with controls hold, 0 elsewhere. */
BK_INLINE bk_vec bk_admissible(const bk_stage *s, const bk_vec *c) {
    bk_vec least = bk_splat(0);
    for (int r = 0; r < s->rows; r += s->block->rows[r].size) {
        const bk_row *row = &s->block->rows[r];
        if (row->kind == BK_ROW_CONE || row->has_control)
            least =
                bk_vmin(least, row->kind == BK_ROW_EQUAL ? -bk_vabs(c[r])
                                                         : c[r] - bk_cone_radius(row->size, c + r));
    }
    return bk_if_less(least, bk_splat(-1e-12), bk_splat(0), bk_splat(1));
}

#endif
