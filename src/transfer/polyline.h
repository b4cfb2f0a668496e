/* One or two functions that are linear between the rows of a table, as a seam of a switched system.
 * Its sharpest corners are events. Between two of those a row is found by its value. */
#ifndef BK_TRANSFER_POLYLINE_H
#define BK_TRANSFER_POLYLINE_H

#include "base/arena.h"
#include "base/parameters.h"
#include "model/switched.h"

typedef struct {
    int count;
    double *x, *y[2];
    double corners[BK_MOST_CORNERS];
    int rows[BK_MOST_CORNERS + 2]; /* piece k runs from rows[k] to rows[k + 1] */
} bk_polyline;

/* With rows for the caller to fill. NULL when out of memory. */
bk_polyline *bk_polyline_create(bk_arena *arena, int count);
/* Chooses the corners, once the rows are filled. */
bk_seam bk_polyline_seam(bk_polyline *line);

/* The row at which the line through x starts. A piece goes on straight beyond its ends. */
static inline int bk_polyline_row(const bk_polyline *line, int piece, double x) {
    int low = line->rows[piece], high = line->rows[piece + 1];
    while (high - low > 1) *(line->x[(low + high) / 2] <= x ? &low : &high) = (low + high) / 2;
    return low;
}

static inline double bk_polyline_slope(const bk_polyline *line, int which, int row) {
    return (line->y[which][row + 1] - line->y[which][row]) / (line->x[row + 1] - line->x[row]);
}

#endif
