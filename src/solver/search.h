/* The line search: a filter on infeasibility and barrier objective (Waechter and Biegler, 2006),
 * or, while the constraints are elastic, plain descent of the penalised objective. */
#ifndef BK_SOLVER_SEARCH_H
#define BK_SOLVER_SEARCH_H

#include "solver/newton.h"

enum { BK_FILTER_ROOM = 256 };

typedef struct {
    double most, little; /* infeasibility that is never passed, and that is small */
    int count;
    struct {
        double infeasibility, objective;
    } entries[BK_FILTER_ROOM];
} bk_filter;

void bk_filter_start(bk_filter *filter, const bk_newton *newton);
/* Collective. Moves the point along system->step. *length is 0 if no length is acceptable. */
bk_status bk_search(bk_newton *newton, bk_filter *filter, double *length);

#endif
