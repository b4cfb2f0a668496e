/* What a solve cost, and what B costs on its last mesh. */
#include "base/agree.h"
#include "base/error.h"
#include "io/json/json.h"
#include "model/result.h"

#include <birkhoff/study.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPEATS = 5, DENSE_DEGREE = 4096 };

/* The mean on meshes of the last size. */
static double step_seconds(const bk_result *result, int *steps, int *krylov_iterations) {
    double seconds = 0;
    *steps = 0;
    for (int i = 0; i < result->step_count; i++) {
        const bk_result_step *step = &result->steps[i];
        if (step->nodes != result->nodes) continue;
        seconds += step->duration;
        ++*steps;
        *krylov_iterations += step->krylov_iterations;
    }
    return *steps ? seconds / *steps : NAN;
}

static bk_status make_grid(const char *name, int degree, bool dense, bk_grid **grid,
                           bk_error *error) {
    if (*grid && bk_grid_degree(*grid) == degree) return BK_OK;
    bk_grid_destroy(grid);
    BK_TRY(bk_grid_create(name, degree, grid, error));
    if (!dense) return BK_OK;
    bk_grid *named = *grid;
    const bk_status status = bk_grid_create_from_nodes(bk_grid_nodes(named), degree, grid, error);
    bk_grid_destroy(&named);
    return status;
}

/* Adds the best of a few times for B on the rates of one segment. */
static bk_status time_segment(const bk_result_phase *phase, const bk_result_segment *segment,
                              bk_grid *grid, double *seconds, bk_error *error) {
    const size_t n = (size_t)segment->degree + 1, size = n * (size_t)phase->state_count;
    double *rows = malloc((size + 1) * sizeof *rows), best = INFINITY;
    if (!rows) return BK_FAIL_MEMORY(error);
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        memcpy(rows, segment->values + n * (size_t)bk_row_rates(phase), size * sizeof *rows);
        const double started = MPI_Wtime();
        bk_grid_apply(grid, BK_BIRKHOFF_A, phase->state_count, rows, n);
        best = fmin(best, MPI_Wtime() - started);
    }
    free(rows);
    *seconds += best;
    return BK_OK;
}

/* Of the slowest rank; infinite where a dense B does not fit. */
static bk_status time_product(const bk_result *result, bool dense, double *seconds,
                              bk_error *error) {
    bk_grid *grid = NULL;
    bk_status status = BK_OK;
    *seconds = 0;
    for (int k = 0; k < result->segment_count && status == BK_OK; k++) {
        const bk_result_segment *segment = &result->segments[k];
        if (dense && segment->degree > DENSE_DEGREE) *seconds = INFINITY;
        if (!segment->values || isinf(*seconds)) continue;
        status = make_grid(result->grid, segment->degree, dense, &grid, error);
        if (status == BK_OK)
            status = time_segment(&result->phases[segment->phase], segment, grid, seconds, error);
    }
    bk_grid_destroy(&grid);
    MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, result->comm);
    return bk_agree(result->comm, status, error);
}

bk_status bk_study_cost(const bk_result *result, char **json, bk_error *error) {
    if (!result || !json || result->comm == MPI_COMM_NULL)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "a study of cost needs a result on a communicator");
    *json = NULL;
    double product = 0, dense_product = 0;
    BK_TRY(time_product(result, false, &product, error));
    BK_TRY(time_product(result, true, &dense_product, error));
    int steps = 0, krylov_iterations = 0;
    const double step = step_seconds(result, &steps, &krylov_iterations);
    json_t *row = json_object();
    bk_json_put(&row, "segments", json_integer(result->segment_count));
    bk_json_put(&row, "seconds", bk_json_number(result->seconds));
    bk_json_put(&row, "step_seconds", bk_json_number(step));
    bk_json_put(&row, "product_seconds", bk_json_number(product));
    bk_json_put(&row, "dense_product_seconds", bk_json_number(dense_product));
    bk_json_put(&row, "newton_iterations", json_integer(result->newton_iterations));
    bk_json_put(&row, "krylov_iterations", json_integer(result->krylov_iterations));
    bk_json_put(&row, "last_newton", json_integer(steps));
    bk_json_put(&row, "last_krylov", json_integer(krylov_iterations));
    return bk_agree(result->comm, bk_json_finish(row, json, error), error);
}
