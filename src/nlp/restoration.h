/* Restoration of feasibility. The constraints become elastic: each gives way by the elasticity
 * times its multiplier, which is a quadratic penalty. The penalty rises until they hold. Every call
 * is collective. */
#ifndef BK_NLP_RESTORATION_H
#define BK_NLP_RESTORATION_H

#include "nlp/newton.h"

typedef struct {
    double violation; /* when the penalty was last raised */
    double aim;       /* the violation at which the constraints are made rigid again */
} bk_restoration;

bk_restoration bk_restoration_start(bk_newton *newton);
/* Whether the elastic problem is solved well enough for its penalty to be raised. */
bool bk_restoration_is_at_rest(const bk_restoration *r, const bk_newton *newton,
                               double last_barrier);
/* Raises the penalty, or ends the restoration. False if the last raise was no help. */
bool bk_restoration_raise_penalty(bk_restoration *r, bk_newton *newton);

#endif
