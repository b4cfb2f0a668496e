/* The Birkhoff operator on its own, with no MPI. It solves x' = cos(3 t) x, x(-1) = 1, by Picard's
 * iteration x = 1 + B^a (cos(3 t) x), and reads the answer off between the nodes. */
#include <birkhoff/grid.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEGREE = 48, SWEEPS = 30, POINTS = 4 };

/* Leaves x' at the nodes in `rate`. */
static void iterate(bk_grid *grid, double *rate) {
    const double *t = bk_grid_nodes(grid);
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        bk_grid_apply(grid, BK_BIRKHOFF_A, 1, rate, DEGREE + 1);
        for (int j = 0; j <= DEGREE; j++) rate[j] = cos(3 * t[j]) * (1 + rate[j]);
    }
}

int main(int count, char **words) {
    const double t[POINTS] = {-0.5, 0, 0.5, 1};
    double rate[DEGREE + 1] = {0}, gain[POINTS];
    bk_grid *grid = NULL;
    bk_error error;
    bk_status status = bk_grid_create(count > 1 ? words[1] : "cgl", DEGREE, &grid, &error);
    if (status == BK_OK) {
        iterate(grid, rate);
        status = bk_grid_evaluate(grid, BK_INTERPOLANT_A, 1, rate, DEGREE + 1, POINTS, t, gain,
                                  POINTS, &error);
    }
    bk_grid_destroy(&grid);
    if (status != BK_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    int wrong = 0;
    for (int p = 0; p < POINTS; p++) {
        const double x = 1 + gain[p], exact = exp((sin(3 * t[p]) + sin(3)) / 3);
        printf("x(%4.1f) = %.15f, off by %8.1e\n", t[p], x, x - exact);
        wrong += !(fabs(x - exact) < 1e-13);
    }
    return wrong ? EXIT_FAILURE : EXIT_SUCCESS;
}
