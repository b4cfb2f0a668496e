/* A model in C: the fastest slide from rest to a point 2 m along and 2 m down. It runs on any
 * number of ranks, and checks itself against the cycloid.
 *
 *     cc callback.c $(pkg-config --cflags --libs birkhoff) -o callback && mpirun -n 2 ./callback */
#include <birkhoff/birkhoff.h>
#include <math.h>
#include <stdlib.h>

/* The inputs are the speed and the path's angle from the vertical; each is a row of `count`. */
static int rates(int count, const double *in, double *out, void *context) {
    const double g = *(const double *)context, *v = in, *angle = in + count;
    for (int p = 0; p < count; p++) {
        out[p] = v[p] * sin(angle[p]);
        out[count + p] = v[p] * cos(angle[p]);
        out[2 * count + p] = g * cos(angle[p]);
    }
    return 0;
}

/* Row 2 k + i is the derivative of output k by input i. The Hessian is left to the library. */
static int slopes(int count, const double *in, double *out, void *context) {
    const double g = *(const double *)context, *v = in, *angle = in + count;
    for (int p = 0; p < count; p++) {
        const double s = sin(angle[p]), c = cos(angle[p]);
        const double rows[6] = {s, v[p] * c, c, -v[p] * s, 0, -g * s};
        for (int r = 0; r < 6; r++) out[r * count + p] = rows[r];
    }
    return 0;
}

static bk_status build(double *g, bk_problem **problem, bk_error *error) {
    bk_draft *draft = bk_draft_create("slide");
    bk_draft_function(draft, "motion", "v, angle", "along, down, gain", rates, slopes, NULL, g);
    bk_draft_state(draft, "x", "along");
    bk_draft_state(draft, "y", "down");
    bk_draft_state(draft, "v", "gain");
    bk_draft_control(draft, "angle");
    bk_draft_range(draft, NULL, BK_INITIAL, 0, 0); /* the time */
    bk_draft_range(draft, "x", BK_INITIAL, 0, 0);
    bk_draft_range(draft, "y", BK_INITIAL, 0, 0);
    bk_draft_range(draft, "v", BK_INITIAL, 0, 0);
    bk_draft_range(draft, "x", BK_FINAL, 2, 2);
    bk_draft_range(draft, "y", BK_FINAL, 2, 2);
    bk_draft_range(draft, "angle", BK_BOUNDS, -1, 3);
    bk_draft_minimize(draft, "final(t)");
    const double points[] = {1, 4, /* angles: */ 0.3, 1.2};
    bk_status status = bk_draft_check_function(draft, "motion", 2, points, error);
    if (status == BK_OK) status = bk_draft_build(draft, problem, error);
    bk_draft_destroy(&draft);
    return status;
}

/* The cycloid x = r (a - sin a), y = r (1 - cos a) takes the time a sqrt(r / g). */
static double cycloid_time(double g) {
    double a = 2.4;
    for (int i = 0; i < 8; i++) a -= (a - sin(a) - 1 + cos(a)) / (1 - cos(a) - sin(a));
    return a * sqrt(2 / (1 - cos(a)) / g);
}

int main(void) {
    double g = 9.81;
    bk_problem *problem = NULL;
    bk_result *result = NULL;
    bk_error error;
    int rank = 0, right = 0;
    bk_status status = bk_initialize(0, NULL, &error);
    if (status == BK_OK) status = build(&g, &problem, &error);
    if (status == BK_OK) status = bk_solve(problem, NULL, MPI_COMM_WORLD, &result, &error);
    if (status == BK_OK) {
        const double time = bk_result_objective(result), exact = cycloid_time(g);
        right = bk_result_outcome(result) == BK_SOLVED && fabs(time - exact) < 1e-6 * exact;
        MPI_Comm_rank(MPI_COMM_WORLD, &rank);
        if (rank == 0)
            printf("%s: %.9f s; the cycloid takes %.9f s\n",
                   bk_outcome_name(bk_result_outcome(result)), time, exact);
    } else
        fprintf(stderr, "%s\n", error.message);
    bk_result_destroy(&result);
    bk_problem_destroy(&problem);
    bk_finalize();
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
