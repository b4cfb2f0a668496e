/* The studies that solve a problem at each size: runtime and convergence. */
#include "ranks.h"
#include "study.h"

#include <birkhoff/study.h>
#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>

enum { SAMPLES = 257 };

/* The figures that get an exponent, and its key. */
static const char *const fitted[][2] = {{"seconds", "seconds_exponent"},
                                        {"step_seconds", "step_exponent"},
                                        {"product_seconds", "product_exponent"},
                                        {"dense_product_seconds", "dense_product_exponent"},
                                        {"peak_megabytes", "memory_exponent"}};
enum { FITTED = sizeof fitted / sizeof *fitted };

static bk_status solve_on(const study *s, double nodes, bk_result **out, bk_error *error) {
    const bk_status status = bk_options_set_nodes(s->options, (long)nodes, error);
    return status == BK_OK ? bk_solve(s->problem, s->options, MPI_COMM_WORLD, out, error) : status;
}

static bool has_converged(const bk_result *result) {
    return bk_result_outcome(result) == BK_SOLVED || bk_result_outcome(result) == BK_UNVERIFIED;
}

static bk_status agree_on_memory(int failed, bk_error *error) {
    return ranks_agree(failed ? OUT_OF_MEMORY(error) : BK_OK, error);
}

/* Solves at one size, and starts its row. */
static bk_status add_row(study *s, long index, bk_result **result, bk_error *error) {
    bk_status status = solve_on(s, s->sizes[index], result, error);
    if (status != BK_OK) return status;
    const bool converged = has_converged(*result);
    s->unsolved |= !converged;
    if (!converged && ranks_is_speaker())
        fprintf(stderr, "birkhoff: no solution on %.0f nodes: %s\n", s->sizes[index],
                bk_result_message(*result));
    char *text = NULL;
    status = bk_result_summary(*result, &text, error);
    json_t *summary = status == BK_OK ? json_loads(text, 0, NULL) : NULL;
    json_t *row = json_pack("{s:I, s:O, s:b, s:b}", "n", (json_int_t)s->sizes[index], "nodes",
                            json_object_get(summary, "nodes"), "converged", converged, "solved",
                            bk_result_outcome(*result) == BK_SOLVED);
    json_decref(summary);
    free(text);
    return agree_on_memory(json_array_append_new(s->rows, row), error);
}

/* Of all ranks together. Linux counts in kibibytes. */
static double peak_megabytes(void) {
    struct rusage usage;
    double peak = getrusage(RUSAGE_SELF, &usage) ? NAN : (double)usage.ru_maxrss * 1024 / 1e6;
    MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return peak;
}

/* The least-squares slope of a figure's logarithm against that of the nodes, over the converged
 * rows so far. */
static double fit_exponent(const json_t *rows, const char *key) {
    double count = 0, x = 0, y = 0, xx = 0, xy = 0;
    for (size_t r = 0; r < json_array_size(rows); r++) {
        const json_t *row = json_array_get(rows, r);
        const double figure = json_number_value(json_object_get(row, key));
        if (figure <= 0 || !json_is_true(json_object_get(row, "converged"))) continue;
        const double size = log(json_number_value(json_object_get(row, "nodes")));
        count++;
        x += size;
        y += log(figure);
        xx += size * size;
        xy += size * log(figure);
    }
    const double spread = count * xx - x * x;
    return spread > 1e-6 ? (count * xy - x * y) / spread : NAN;
}

static bk_status add_cost(study *s, json_t *row, const bk_result *result, bk_error *error) {
    const double peak = peak_megabytes();
    char *cost = NULL;
    const bk_status status = bk_study_cost(result, &cost, error);
    int failed = put_members(row, cost);
    if (status != BK_OK) return status;
    failed |= put_figure(row, "peak_megabytes", peak);
    for (int f = 0; f < FITTED; f++)
        failed |= put_figure(row, fitted[f][1], fit_exponent(s->rows, fitted[f][0]));
    return agree_on_memory(failed, error);
}

bk_status study_runtime(study *s, bk_error *error) {
    bk_status status = BK_OK;
    for (long i = 0; i < s->count && status == BK_OK; i++) {
        bk_result *result = NULL;
        status = add_row(s, i, &result, error);
        if (status == BK_OK)
            status = add_cost(s, json_array_get(s->rows, (size_t)i), result, error);
        bk_result_destroy(&result);
    }
    return status;
}

void report_runtime(FILE *out, json_t *rows) {
    print_columns(out, rows,
                  (const char *const[]){"n", "seconds", "step_seconds", "product_seconds",
                                        "dense_product_seconds", "peak_megabytes", NULL});
    fputc('\n', out);
    print_columns(out, rows,
                  (const char *const[]){"n", "nodes", "solved", "newton_iterations",
                                        "krylov_iterations", "last_newton", "last_krylov", NULL});
    const json_t *last = json_array_get(rows, json_array_size(rows) - 1);
    fputc('\n', out);
    for (int f = 0; f < FITTED; f++) {
        const json_t *exponent = json_object_get(last, fitted[f][1]);
        if (json_is_number(exponent))
            fprintf(out, "%s grows as N^%.2f\n", fitted[f][0], json_number_value(exponent));
    }
}

/* States and then costates, at evenly spaced fractions of a phase. */
static bk_status sample_phase(const bk_result *result, int phase, size_t size, double *values,
                              bk_error *error) {
    double times[SAMPLES], start = 0, end = 0;
    bk_result_phase_span(result, phase, &start, &end);
    for (int i = 0; i < SAMPLES; i++)
        times[i] = fmin(start + (end - start) * (i / (SAMPLES - 1.0)), end);
    return bk_result_sample(result, phase, SAMPLES, times, values, NULL, values + size, error);
}

/* The largest difference in one variable, over 1 + its largest size in the reference. */
static double distance(const double *values, const double *reference) {
    double miss = 0, size = 0;
    for (int i = 0; i < SAMPLES; i++) {
        if (isnan(values[i] - reference[i])) return INFINITY;
        miss = fmax(miss, fabs(values[i] - reference[i]));
        size = fmax(size, fabs(reference[i]));
    }
    return miss / (1 + size);
}

/* Raises worst[0] to the error of the states, and worst[1] to that of the costates. */
static bk_status compare_phase(const bk_result *result, const bk_result *reference, int phase,
                               double worst[2], bk_error *error) {
    const size_t size = SAMPLES * (size_t)bk_result_variable_count(result, phase, BK_STATES);
    double *values = calloc(4 * size + 1, sizeof *values);
    bk_status status = agree_on_memory(!values, error);
    if (!values) return status;
    if (status == BK_OK) status = sample_phase(result, phase, size, values, error);
    if (status == BK_OK) status = sample_phase(reference, phase, size, values + 2 * size, error);
    for (size_t at = 0; status == BK_OK && at < 2 * size; at += SAMPLES)
        worst[at >= size] = fmax(worst[at >= size], distance(values + at, values + 2 * size + at));
    free(values);
    return status;
}

static bk_status add_errors(json_t *row, const bk_result *result, const bk_result *reference,
                            bk_error *error) {
    double worst[2] = {NAN, NAN}, objective = NAN;
    bk_status status = BK_OK;
    if (has_converged(result)) {
        const double best = bk_result_objective(reference);
        objective = fabs(bk_result_objective(result) - best) / (1 + fabs(best));
        for (int k = 0; k < bk_result_phase_count(result) && status == BK_OK; k++)
            status = compare_phase(result, reference, k, worst, error);
    }
    if (status != BK_OK) return status;
    return agree_on_memory(put_figure(row, "objective_error", objective) |
                               put_figure(row, "state_error", worst[0]) |
                               put_figure(row, "costate_error", worst[1]),
                           error);
}

bk_status study_convergence(study *s, bk_error *error) {
    const double finest = 4 * s->sizes[s->count - 1];
    bk_result *reference = NULL;
    bk_status status = solve_on(s, finest, &reference, error);
    if (status == BK_OK && !has_converged(reference))
        status = MISUSE(error, "no solution on %.0f nodes to compare with: %s", finest,
                        bk_result_message(reference));
    for (long i = 0; i < s->count && status == BK_OK; i++) {
        bk_result *result = NULL;
        status = add_row(s, i, &result, error);
        if (status == BK_OK)
            status = add_errors(json_array_get(s->rows, (size_t)i), result, reference, error);
        bk_result_destroy(&result);
    }
    bk_result_destroy(&reference);
    return status;
}

void report_convergence(FILE *out, json_t *rows) {
    print_columns(out, rows,
                  (const char *const[]){"n", "nodes", "solved", "objective_error", "state_error",
                                        "costate_error", NULL});
    fputs("\nErrors are against a solve on four times the largest n.\n", out);
}
