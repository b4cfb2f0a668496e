/* Newton steps with a line search: by the filter, or during restoration by descent of the
 * penalised objective over a few steps. Every call is collective. */
#ifndef BK_NLP_LINE_SEARCH_H
#define BK_NLP_LINE_SEARCH_H

#include "base/parameters.h"
#include "nlp/filter.h"
#include "nlp/newton.h"

typedef struct {
    bk_filter filter;
    double damping;  /* the least inertia correction; raised while steps come out short */
    double caution;  /* a further one at the start, which fades */
    int short_steps; /* in a row */
    struct {
        double barrier, elasticity; /* of the elastic problem that they belong to */
        int count;
        double merits[BK_MERIT_MEMORY];
    } recent;
} bk_line_search;

/* Empties the filter, and sets its limits from the point. */
void bk_line_search_restart(bk_line_search *search, const bk_newton *newton);
/* Takes and logs one step. The point stays if none is acceptable. */
bk_status bk_line_search_step(bk_line_search *search, bk_newton *newton, const char *stage);

#endif
