/* Solves on MPI_COMM_WORLD, for the suites that test the solver. */
#ifndef BK_TESTS_SOLVING_H
#define BK_TESTS_SOLVING_H

#include "io/problem_file/load.h"
#include "model/options.h"
#include "model/result.h"
#include "support.h"

#include <birkhoff/solve.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXAMPLES BK_SOURCE_ROOT "/examples/"
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* What is left at zero keeps its default. */
typedef struct {
    const char *file;     /* under examples/ */
    const char *text;     /* in place of a file */
    const char *settings; /* KEY=VALUE, parted by semicolons */
    const char *table;    /* the text of t.csv */
    long nodes;
    int segments, starts;
    int most_steps;   /* after which it is interrupted */
    uint64_t without; /* fallbacks */
    double tolerance;
    const bk_result *guess;
} request;

static inline bk_problem *problem_of(request r) {
    enum { MOST_SETTINGS = 8 };
    char path[1024], words[256];
    const char *settings[MOST_SETTINGS];
    int count = 0;
    snprintf(path, sizeof path, EXAMPLES "%s", r.file ? r.file : "");
    snprintf(words, sizeof words, "%s", r.settings ? r.settings : "");
    for (char *word = strtok(words, ";"); word && count < MOST_SETTINGS; word = strtok(NULL, ";"))
        settings[count++] = word;
    bk_problem *problem = NULL;
    bk_error error;
    const bk_problem_input input = {r.text ? "test.yaml" : path,
                                    r.text,
                                    count,
                                    r.table != NULL,
                                    settings,
                                    .files = &(bk_input_file){"t.csv", r.table}};
    ASSERT_OK(bk_problem_create(input, &problem, &error), error);
    return problem;
}

static inline int takes_too_long(const bk_progress *progress, void *most_steps) {
    return progress->newton_iterations > *(const int *)most_steps;
}

static inline bk_result *attempt(request r) {
    bk_problem *problem = problem_of(r);
    bk_options *options = NULL;
    bk_result *result = NULL;
    bk_error error;
    ck_assert_int_eq(bk_options_create(&options), BK_OK);
    ASSERT_OK(bk_options_set_nodes(options, r.nodes, &error), error);
    ASSERT_OK(bk_options_set_segments(options, r.segments, &error), error);
    if (r.tolerance > 0) ASSERT_OK(bk_options_set_tolerance(options, r.tolerance, &error), error);
    if (r.starts) ASSERT_OK(bk_options_set_starts(options, r.starts, &error), error);
    if (r.most_steps) bk_options_set_progress(options, takes_too_long, &r.most_steps);
    options->without = r.without;
    bk_options_set_guess(options, r.guess);
    ASSERT_OK(bk_solve(problem, options, MPI_COMM_WORLD, &result, &error), error);
    bk_options_destroy(&options);
    bk_problem_destroy(&problem);
    return result;
}

/* The same, and asserts that it is solved. */
static inline bk_result *solve(request r) {
    bk_result *result = attempt(r);
    ck_assert_msg(result->outcome == BK_SOLVED, "%s %s is %s: %s", r.text ? r.text : r.file,
                  r.settings ? r.settings : "", bk_outcome_name(result->outcome), result->message);
    return result;
}

static inline void assert_objective(const bk_result *result, double wanted, double tolerance) {
    ck_assert_msg(fabs(result->objective - wanted) <= tolerance * fabs(wanted),
                  "%s: %.15g on %ld nodes is not %.15g to %g", result->name, result->objective,
                  result->nodes, wanted, tolerance);
}

static inline void assert_optimum(request r, double wanted, double tolerance) {
    bk_result *result = solve(r);
    assert_objective(result, wanted, tolerance);
    bk_result_destroy(&result);
}

#endif
