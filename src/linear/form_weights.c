#include "linear/form_weights.h"

#include "transcription/operator.h"

#include <string.h>

/* Multiplies or divides some entries of each node by its weight. */
static void weigh(const bk_piece *piece, int first, int end, bool divide, double *vector) {
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *place = bk_place_at(piece, step);
        const bk_vec weight = place[BK_AT_WEIGHT] + (1 - bk_live(place));
        const bk_vec factor = divide ? 1 / weight : weight;
        bk_vec *entries = bk_linear_at(piece, vector, step);
        for (int i = first; i < end; i++) entries[i] *= factor;
    }
}

/* The costate rows of a direct form are the gradient of its Lagrangian, and so carry weights. If
 * its constraints carry none, its multipliers must: they are w Lambda and w Z. */
void bk_kkt_scale(const bk_system *system, bk_scaling scaling, const double *in, double *out) {
    const bk_form form = system->form;
    const bool rows = scaling == BK_SCALE_ROWS || scaling == BK_UNSCALE_ROWS;
    const bool divide = scaling == BK_UNSCALE_ROWS || scaling == BK_TO_COSTATES;
    const bool raw = !form.indirect && form.weighted_costate && !form.weighted_state;
    if (in != out) memcpy(out, in, sizeof *out * bk_linear_count(system));
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        if (rows && form.weighted_costate) weigh(piece, 0, piece->at.lambda, divide, out);
        if (rows ? form.weighted_state : raw)
            weigh(piece, piece->at.lambda, piece->at.linear, divide, out);
    }
}
