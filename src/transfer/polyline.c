#include "transfer/polyline.h"

#include <math.h>

bk_polyline *bk_polyline_create(bk_arena *arena, int count) {
    bk_polyline *line = BK_NEW(arena, bk_polyline, 1);
    double *values = BK_NEW(arena, double, 3 * count);
    if (!line || !values) return NULL;
    *line = (bk_polyline){count, values, .y = {values + count, values + count + count}};
    return line;
}

/* The relative change of slope at a row. */
static double sharpness(const bk_polyline *line, int row) {
    double most = 0;
    for (int which = 0; which < 2; which++) {
        const double before = bk_polyline_slope(line, which, row - 1),
                     after = bk_polyline_slope(line, which, row);
        if (before != after) most = fmax(most, fabs(after - before) / (fabs(after) + fabs(before)));
    }
    return most;
}

bk_seam bk_polyline_seam(bk_polyline *line) {
    for (int round = 0;; round++) {
        const double least = ldexp(BK_SLIGHT_CORNER, round);
        int count = 0;
        for (int row = 1; row + 1 < line->count && count <= BK_MOST_CORNERS; row++)
            if (sharpness(line, row) > least) line->rows[++count] = row;
        if (count > BK_MOST_CORNERS) continue;
        line->rows[count + 1] = line->count - 1;
        for (int i = 0; i < count; i++) line->corners[i] = line->x[line->rows[i + 1]];
        return (bk_seam){count, line->corners};
    }
}
