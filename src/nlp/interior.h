/* The primal-dual interior-point strategy. */
#ifndef BK_NLP_INTERIOR_H
#define BK_NLP_INTERIOR_H

#include "nlp/newton.h"
#include "nlp/plan.h"

/* Collective. */
bk_status bk_interior_solve(bk_newton *newton, bk_plan plan, bk_ending *ending);

#endif
