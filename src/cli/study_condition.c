/* The study of condition numbers. */
#include "study.h"

#include <birkhoff/study.h>
#include <math.h>
#include <string.h>

enum { FIGURES = BK_FIGURE_DELTA + 1 };
static const char *const keys[FIGURES] = {"birkhoff", "birkhoff_with_boundary", "birkhoff_square",
                                          "lagrange", "delta"};

static bk_status fill_row(json_t *row, const char *name, int degree, bk_error *error) {
    bk_grid *grid = NULL;
    bk_error cause;
    bk_status status = bk_grid_create(name, degree, &grid, &cause);
    int failed = json_object_set_new(row, "n", json_integer(degree));
    for (int f = 0; f < FIGURES && status == BK_OK; f++) {
        double value = NAN;
        status = bk_study_condition(grid, (bk_study_figure)f, &value, &cause);
        failed |= put_figure(row, keys[f], value);
    }
    failed |= json_object_set_new(row, "estimated", json_boolean(degree > bk_study_dense_degree()));
    bk_grid_destroy(&grid);
    if (status != BK_OK) describe_misuse(error, "%s", cause.message);
    if (status == BK_OK && failed) return OUT_OF_MEMORY(error);
    return status;
}

static int column_width(int figure) {
    const int length = (int)strlen(keys[figure]);
    return 2 + (length > 11 ? length : 11);
}

static void print_cell(FILE *out, const json_t *row, int figure) {
    const json_t *cell = json_object_get(row, keys[figure]);
    const bool estimated = json_is_true(json_object_get(row, "estimated"));
    char text[32];
    if (json_is_null(cell))
        snprintf(text, sizeof text, "%s", estimated ? "-" : "singular");
    else
        snprintf(text, sizeof text, figure == BK_FIGURE_DELTA ? "%s%.2e" : "%s%.6g",
                 estimated ? "~" : "", json_number_value(cell));
    fprintf(out, "%*s", column_width(figure), text);
}

void report_condition(FILE *out, json_t *rows) {
    fprintf(out, "%8s", "n");
    for (int f = 0; f < FIGURES; f++) fprintf(out, "%*s", column_width(f), keys[f]);
    const json_t *row = NULL;
    for (size_t r = 0; r < json_array_size(rows); r++) {
        row = json_array_get(rows, r);
        fprintf(out, "\n%8.0f", json_number_value(json_object_get(row, "n")));
        for (int f = 0; f < FIGURES; f++) print_cell(out, row, f);
    }
    fputc('\n', out);
    if (json_is_true(json_object_get(row, "estimated")))
        fputs("\n~ is a matrix-free estimate, and - is out of reach.\n", out);
    if (!json_object_get(row, "kkt")) return;
    fputc('\n', out);
    print_columns(out, rows,
                  (const char *const[]){"n", "unknowns", "kkt", "kkt_preconditioned",
                                        "kkt_estimated", "krylov", "krylov_preconditioned", NULL});
}

static bk_status add_system(const study *s, json_t *row, long degree, bk_error *error) {
    char *json = NULL;
    bk_status status = bk_options_set_nodes(s->options, degree + 1, error);
    if (status == BK_OK) status = bk_study_kkt(s->problem, s->options, &json, error);
    if (status == BK_OK && put_members(row, json)) return OUT_OF_MEMORY(error);
    return status;
}

/* The highest degree goes first, so that one beyond the grid's limit is refused at once. */
bk_status study_condition(study *s, bk_error *error) {
    bk_status status = BK_OK;
    for (long i = s->count - 1; i >= 0 && status == BK_OK; i--) {
        json_t *row = json_object();
        status = json_array_insert_new(s->rows, 0, row) != 0 ? OUT_OF_MEMORY(error) : BK_OK;
        if (status == BK_OK) status = fill_row(row, s->grid, (int)s->sizes[i], error);
        if (status == BK_OK && s->problem) status = add_system(s, row, (long)s->sizes[i], error);
    }
    return status;
}
