/* birkhoff study */
#include "study.h"

#include "ranks.h"

#include <birkhoff/study.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name, *title;
    bool solves; /* it needs a file, and every rank takes part */
    bk_status (*conduct)(study *s, bk_error *error);
    report_layout *layout;
    const char *curves[8]; /* those that the rows have are drawn */
} study_kind;

static const study_kind kinds[] = {
    {"condition",
     "Condition numbers",
     false,
     study_condition,
     report_condition,
     {"birkhoff", "birkhoff_with_boundary", "birkhoff_square", "lagrange", "kkt",
      "kkt_preconditioned"}},
    {"runtime",
     "Seconds",
     true,
     study_runtime,
     report_runtime,
     {"seconds", "step_seconds", "product_seconds", "dense_product_seconds"}},
    {"convergence",
     "Errors",
     true,
     study_convergence,
     report_convergence,
     {"objective_error", "state_error", "costate_error"}},
};

static int compare_numbers(const void *a, const void *b) {
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

static bk_status read_kind(word_list operands, const study_kind **kind, bk_error *error) {
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
        if (!strcmp(operands.items[0], kinds[k].name)) *kind = &kinds[k];
    if (!*kind)
        return MISUSE(error, "there is no study '%s'; see 'birkhoff study --help'",
                      operands.items[0]);
    if (operands.count > 2)
        return MISUSE(error, "a study takes one file, but got '%s' and '%s'", operands.items[1],
                      operands.items[2]);
    if (operands.count < 2 && (*kind)->solves)
        return MISUSE(error, "study %s needs a problem file", (*kind)->name);
    return BK_OK;
}

static bk_status read_sizes(const arguments *given, study *s, bk_error *error) {
    const bk_status status = option_numbers(given, "--nodes", &s->count, &s->sizes, error);
    if (status != BK_OK) return status;
    if (!s->count)
        return MISUSE(error, "study %s needs --nodes, as in --nodes 16,64,256",
                      given->operands.items[0]);
    for (long i = 0; i < s->count; i++) {
        const double size = s->sizes[i];
        if (size < 1 || size > INT_MAX || size != floor(size))
            return MISUSE(
                error, "--nodes needs whole numbers from 1 to the grid's limit, not %.15g", size);
    }
    qsort(s->sizes, (size_t)s->count, sizeof *s->sizes, compare_numbers);
    return BK_OK;
}

static bk_status refuse_solver_options(const arguments *given, bk_error *error) {
    static const char *const names[] = {"--form", "--segments", "--tol", "--set"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (option_given(given, names[i]))
            return MISUSE(error, "%s needs a problem file", names[i]);
    return BK_OK;
}

/* At the usual tolerance, the barrier would hide the grid's error from a study of convergence. */
static bk_status read_problem(const arguments *given, const study_kind *kind, study *s,
                              bk_error *error) {
    if (given->operands.count < 2) return refuse_solver_options(given, error);
    if (bk_options_create(&s->options) != BK_OK) return OUT_OF_MEMORY(error);
    bk_status status = kind->conduct == study_convergence
                           ? bk_options_set_tolerance(s->options, 1e-10, error)
                           : BK_OK;
    if (status == BK_OK) status = read_method(given, s->options, error);
    if (status != BK_OK) return status;
    const word_list settings = option_values(given, "--set");
    return bk_problem_load(given->operands.items[1], settings.count, settings.items, &s->problem,
                           error);
}

static bk_status deliver(const arguments *given, const study_kind *kind, const study *s, FILE *out,
                         bk_error *error) {
    const char *folder = option_text(given, "--out"), *curves[8] = {0};
    char *json = json_dumps(s->rows, JSON_INDENT(2)), title[128];
    if (!json) return OUT_OF_MEMORY(error);
    bk_status status =
        print_report(out, json, option_given(given, "--json") ? NULL : kind->layout, error);
    for (int c = 0; kind->curves[c] && json_object_get(json_array_get(s->rows, 0), kind->curves[c]);
         c++)
        curves[c] = kind->curves[c];
    snprintf(title, sizeof title, "%s on the grid %s", kind->title, s->grid);
    if (status == BK_OK && folder)
        status = bk_study_save(json, kind->name, title, curves, folder, error);
    free(json);
    return status;
}

static bk_status conduct(const arguments *given, const study_kind *kind, study *s, FILE *out,
                         bk_error *error) {
    const bool needs_petsc = s->problem || s->sizes[s->count - 1] > bk_study_dense_degree();
    bk_status status = needs_petsc ? start_solver(given, error) : BK_OK;
    if (status != BK_OK) return status;
    if (kind->solves || ranks_is_speaker()) status = kind->conduct(s, error);
    if (status == BK_OK && ranks_is_speaker()) status = deliver(given, kind, s, out, error);
    status = ranks_agree(status, error);
    if (needs_petsc) stop_solver(given, kind->solves && status == BK_OK);
    return status;
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    const char *grid = option_text(given, "--grid"), *folder = option_text(given, "--out");
    const study_kind *kind = NULL;
    study s = {.grid = grid ? grid : "cgl", .rows = json_array()};
    FILE *out = stdout;
    bk_status status = read_kind(given->operands, &kind, &error);
    if (status == BK_OK) status = read_sizes(given, &s, &error);
    if (status == BK_OK) status = read_problem(given, kind, &s, &error);
    if (status == BK_OK && option_given(given, "--json")) status = reserve_output(&out, &error);
    if (status == BK_OK && folder && ranks_is_speaker())
        status = bk_result_prepare_folder(folder, MPI_COMM_NULL, &error);
    const bool ready = status == BK_OK;
    status = ranks_agree(status, &error);
    if (ready && status == BK_OK) status = conduct(given, kind, &s, out, &error);
    const int exit_status = ranks_conclude(status, &error);
    if (out != stdout) fclose(out);
    json_decref(s.rows);
    bk_options_destroy(&s.options);
    bk_problem_destroy(&s.problem);
    free(s.sizes);
    return exit_status == EXIT_DONE && s.unsolved ? EXIT_NO_SOLUTION : exit_status;
}

const command study_command = {
    .name = "study",
    .operand = "KIND",
    .operand_repeats = true,
    .purpose = "Measures the method against the size N of its grid.\n"
               "KIND is one of:\n"
               "  condition [FILE]  condition numbers of the grid's matrices, and of a KKT system\n"
               "  runtime FILE      time, memory and iterations\n"
               "  convergence FILE  errors of the objective, states and costates",
    .example = "birkhoff study condition --nodes 16,64,256,1024",
    .options = {{"--nodes", "N,N,...", "the numbers of nodes; for condition, the degrees", false},
                METHOD_OPTIONS,
                {"--json", NULL, "print JSON instead of a table", false},
                {"--out", "DIR", "also write CSV and a log-log picture there", false},
                PETSC_OPTIONS},
    .run = run,
};
