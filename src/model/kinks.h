/* Turns abs, min, max and norm into slack unknowns and cones, wherever that is exact: where a
 * smaller value of a convex kink (or a larger one of a concave kink) can only help. */
#ifndef BK_MODEL_KINKS_H
#define BK_MODEL_KINKS_H

#include "model/model.h"

typedef struct {
    bk_model *model;
    int known;                   /* nodes analysed so far */
    struct bk_node_facts *facts; /* of each of them */
    int capacity, pass;
} bk_kinks;

void bk_kinks_free(bk_kinks *kinks);
/* +1 where e is never negative, -1 where it is never positive, 0 where neither is known. */
int bk_kinks_sign(bk_kinks *kinks, bk_expr e);
/* Whether e holds nothing but numbers and constants. */
bool bk_kinks_constant(bk_kinks *kinks, bk_expr e);
/* Notes what the bounds say of a symbol's sign. */
void bk_kinks_bound(bk_kinks *kinks, bk_expr symbol, double low, double high);
/* A smooth stand-in for e, of which the problem wants less (wish = +1) or more (wish = -1). */
bk_expr bk_kinks_smooth(bk_kinks *kinks, bk_block *block, bk_expr e, int wish, int line);
/* Adds row.expr >= 0 to the block, as one or more smooth rows. */
void bk_kinks_add_inequality(bk_kinks *kinks, bk_block *block, bk_row row);

#endif
