/* A path constraint c >= 0 along one segment, with its gradient. */
#ifndef BK_VERIFY_LIMIT_H
#define BK_VERIFY_LIMIT_H

#include "verify/between.h"

/* The inputs are the block's variables and then the fraction, in the user's units. */
typedef struct {
    const bk_model *model;
    const bk_block *block;
    const bk_row *row;
    int inputs;
    bk_enclosure *enclosure; /* NULL where the row can hide nothing between nodes */
    bool *uses;
    double *units, *statics;
    bk_interval *in, *rates; /* the second, by the fraction */
    bk_interval *out;        /* c, then its slope by each input */
} bk_limit;

/* Only a row that is not linear in the states and the time can dip unseen. A callback's form is
 * hidden, so it cannot be searched. Lack of memory shows in the arena. */
bk_limit bk_limit_of(const bk_instance *in, const bk_trajectory *trajectory, int phase, int row,
                     bk_arena *arena);
/* The same for any expression of the phase, with no row and no gradient. */
bk_limit bk_limit_of_term(const bk_instance *in, const bk_trajectory *trajectory, int phase,
                          bk_expr term, bk_arena *arena);
/* Sets in, rates and out over a span of fractions. */
void bk_limit_enclose(const bk_limit *limit, const bk_between *between, bk_interval span);
/* The same at one fraction, and gives c. */
double bk_limit_at(const bk_limit *limit, const bk_between *between, double fraction);

#endif
