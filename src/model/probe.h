/* Evaluates a block at a few trial points, in the user's units, to choose guesses and units. */
#ifndef BK_MODEL_PROBE_H
#define BK_MODEL_PROBE_H

#include "expr/tape.h"
#include "model/model.h"

enum { BK_PROBE_POINTS = 32 };

/* Inputs are the block's variables, then s. Outputs are the rates by the user's time, the rows,
 * the cost, the duration, the tide, and for each variable the kink that it stands for. */
typedef struct {
    const bk_model *model;
    const bk_block *block;
    int inputs, outputs;
    int rows, cost, duration, tide, kinks; /* where each starts among the outputs */
    bk_vec *in, *out;
    bk_tape *tape;
    int *teams, team_count; /* no row, nor the cost, holds two variables of one team */
} bk_probe;

/* One for each block, from the arena. NULL when out of memory. */
bk_probe *bk_probes_create(bk_model *model, bk_arena *arena);
void bk_probes_destroy(bk_probe *probes, int count);

static inline double *bk_probe_input(const bk_probe *p, int point, int input) {
    return (double *)&p->in[point / BK_LANES * p->inputs + input] + point % BK_LANES;
}
static inline double bk_probe_output(const bk_probe *p, int point, int output) {
    return p->out[point / BK_LANES * p->outputs + output][point % BK_LANES];
}
/* Where a point lies in the phase unless it is moved: uneven, so that no period is favoured. */
double bk_probe_fraction(int point);
/* Puts a point on the guess at the fraction s. */
void bk_probe_place(bk_probe *p, int point, double s);
void bk_probe_run(bk_probe *p, int points);
/* The usual size of an output over all points, or 0. Up to two thirds of them may be wild. */
double bk_probe_typical(const bk_probe *p, int output);

double bk_guess_at(bk_guess guess, double s);

#endif
