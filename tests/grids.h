/* What the suites on grids share. */
#ifndef BK_TESTS_GRIDS_H
#define BK_TESTS_GRIDS_H

#include "support.h"

#include <birkhoff/grid.h>
#include <math.h>
#include <stdlib.h>

/* The grids that go through FFTW come first. */
enum { FAST_GRIDS = 3, GRIDS = 7 };

static inline const char *grid_name(int kind) {
    static const char *const names[GRIDS] = {
        "cgl", "cg", "cgr", "lgl", "lg", "lgr", "gegenbauer:1.25"};
    return names[kind];
}

static inline bk_grid *new_grid(const char *name, int degree) {
    bk_grid *grid = NULL;
    bk_error error;
    ASSERT_OK(bk_grid_create(name, degree, &grid, &error), error);
    return grid;
}

static inline double *new_values(int count) {
    double *values = calloc((size_t)count, sizeof *values);
    if (!values) abort();
    return values;
}

static inline double *random_values(int count, uint64_t seed) {
    double *values = new_values(count);
    for (int i = 0; i < count; i++) values[i] = random_uniform(&seed);
    return values;
}

static inline double *sample_at_nodes(const bk_grid *grid, double (*function)(double)) {
    double *values = new_values(bk_grid_degree(grid) + 1);
    for (int j = 0; j <= bk_grid_degree(grid); j++) values[j] = function(bk_grid_nodes(grid)[j]);
    return values;
}

/* The larger of two errors. Unlike fmax, it keeps a NaN. */
static inline double worse(double so_far, double error) {
    return isnan(so_far) || so_far > fabs(error) ? so_far : fabs(error);
}

static inline double largest_difference(int count, const double *a, const double *b) {
    double largest = 0;
    for (int i = 0; i < count; i++) largest = worse(largest, a[i] - b[i]);
    return largest;
}

#define ASSERT_BELOW(error, limit)                                                                 \
    ck_assert_msg((error) < (limit), "%s is %.3g, not below %.3g", #error, error, limit)

#endif
