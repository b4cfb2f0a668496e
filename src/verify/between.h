/* A segment's states and controls between its nodes, in the user's units: cubics and lines on a
 * finer grid, through the values that `sample` would give there. */
#ifndef BK_VERIFY_BETWEEN_H
#define BK_VERIFY_BETWEEN_H

#include "expr/interval.h"
#include "transcription/instance.h"

typedef struct {
    int points, nx, nu;
    double *fractions;
    double *x, *v, *u; /* a row of points for each; v is dx/ds */
} bk_between;

/* False if memory ran out. */
bool bk_between_create(const bk_instance *in, const bk_segment *segment, bk_arena *arena,
                       bk_between *out);
/* Bounds over a span of fractions, of the states and then the controls, and of their rates. */
void bk_between_bounds(const bk_between *between, bk_interval span, bk_interval *values,
                       bk_interval *rates);

#endif
