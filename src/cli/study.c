/* birkhoff study */
#include "command.h"
#include "ranks.h"
#include "report.h"

#include <birkhoff/solve.h>
#include <birkhoff/study.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIGURES = BK_FIGURE_DELTA + 1 };
static const char *const keys[FIGURES] = {"birkhoff", "birkhoff_with_boundary", "birkhoff_square",
                                          "lagrange", "delta"};

typedef struct {
    const char *grid, *folder;
    bool json;
    long count;
    double *degrees; /* rising */
} condition_study;

static int compare_numbers(const void *a, const void *b) {
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

static bk_status read_study(const arguments *given, condition_study *study, bk_error *error) {
    const char *kind = given->operands.items[0], *grid = option_text(given, "--grid");
    *study = (condition_study){.grid = grid ? grid : "cgl",
                               .folder = option_text(given, "--out"),
                               .json = option_given(given, "--json")};
    if (strcmp(kind, "condition") != 0)
        return MISUSE(error, "there is no study '%s'; see 'birkhoff study --help'", kind);
    const bk_status status =
        option_numbers(given, "--nodes", &study->count, &study->degrees, error);
    if (status != BK_OK) return status;
    if (!study->count)
        return MISUSE(error, "study condition needs --nodes, as in --nodes 16,64,256");
    for (long i = 0; i < study->count; i++) {
        const double degree = study->degrees[i];
        if (degree < 1 || degree > INT_MAX || degree != floor(degree))
            return MISUSE(
                error, "--nodes needs whole numbers from 1 to the grid's limit, not %.15g", degree);
    }
    qsort(study->degrees, (size_t)study->count, sizeof *study->degrees, compare_numbers);
    return BK_OK;
}

static bk_status fill_row(json_t *row, const char *name, int degree, bk_error *error) {
    bk_grid *grid = NULL;
    bk_error cause;
    bk_status status = bk_grid_create(name, degree, &grid, &cause);
    int failed = json_object_set_new(row, "n", json_integer(degree));
    for (int f = 0; f < FIGURES && status == BK_OK; f++) {
        double value = NAN;
        status = bk_study_condition(grid, (bk_study_figure)f, &value, &cause);
        failed |=
            json_object_set_new(row, keys[f], isfinite(value) ? json_real(value) : json_null());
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

static void report_condition(FILE *out, json_t *rows) {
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
}

static bk_status deliver(const condition_study *study, const json_t *rows, bk_error *error) {
    char *json = json_dumps(rows, JSON_INDENT(2)), title[128];
    if (!json) return OUT_OF_MEMORY(error);
    bk_status status = print_report(stdout, json, study->json ? NULL : report_condition, error);
    const char *const conditions[] = {keys[0], keys[1], keys[2], keys[3], NULL};
    snprintf(title, sizeof title, "Condition numbers on the grid %s", study->grid);
    if (status == BK_OK && study->folder)
        status = bk_study_save(json, "condition", title, conditions, study->folder, error);
    free(json);
    return status;
}

/* The highest degree goes first, so that one beyond the grid's limit is refused at once. */
static bk_status conduct(const condition_study *study, bk_error *error) {
    bk_status status =
        study->folder ? bk_result_prepare_folder(study->folder, MPI_COMM_NULL, error) : BK_OK;
    json_t *rows = json_array();
    for (long i = study->count - 1; i >= 0 && status == BK_OK; i--) {
        json_t *row = json_object();
        status = json_array_insert_new(rows, 0, row) != 0 ? OUT_OF_MEMORY(error) : BK_OK;
        if (status == BK_OK) status = fill_row(row, study->grid, (int)study->degrees[i], error);
    }
    if (status == BK_OK) status = deliver(study, rows, error);
    json_decref(rows);
    return status;
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    condition_study study;
    bk_status status = read_study(given, &study, &error);
    const bool estimates =
        status == BK_OK && study.degrees[study.count - 1] > bk_study_dense_degree();
    status = ranks_agree(status, &error);
    if (status == BK_OK && estimates) {
        ranks_start_mpi();
        status = ranks_agree(bk_initialize(0, NULL, &error), &error);
    }
    const bool started = status == BK_OK && estimates;
    if (status == BK_OK && ranks_is_speaker()) status = conduct(&study, &error);
    const int exit_status = ranks_conclude(status, &error);
    if (started) bk_finalize();
    free(study.degrees);
    return exit_status;
}

const command study_command = {
    .name = "study",
    .operand = "KIND",
    .purpose = "Measures the method against the degree N of its grid.\n"
               "KIND is 'condition': condition numbers of the Birkhoff and Lagrange matrices.",
    .example = "birkhoff study condition --nodes 16,64,256,1024",
    .options = {{"--nodes", "N,N,...", "the degrees; each grid has N + 1 nodes", false},
                {"--grid", "NAME", "cgl (default), cg, cgr, lgl, lg, lgr or gegenbauer:ALPHA",
                 false},
                {"--json", NULL, "print JSON instead of a table", false},
                {"--out", "DIR", "also write CSV and a log-log picture there", false}},
    .run = run,
};
