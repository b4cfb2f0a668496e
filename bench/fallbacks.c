/* Solves each case, and then again without each fallback that it took, to see what those rescue.
 * Usage: fallbacks [NAME...] < CASES, where a line is FILE[;KEY=VALUE]... The keys --tol and
 * --nodes are the options. With names, only those fallbacks are switched off; with "none", none is.
 */
#include "nlp/fallbacks.h"
#include "model/options.h"
#include "model/problem.h"
#include "model/result.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SETTINGS = 16, MOST_SECONDS = 20 };

typedef struct {
    int taken, rescued;
    double log_steps; /* summed, of the steps without it over those with it */
} tally;

static int is_late(const bk_progress *progress, void *seconds) {
    return progress->seconds > *(const double *)seconds;
}

static bk_status load(char *line, bk_options *options, bk_problem **problem, bk_error *error) {
    const char *settings[MOST_SETTINGS], *file = strtok(line, ";");
    int count = 0;
    for (char *word = strtok(NULL, ";"); word && count < MOST_SETTINGS; word = strtok(NULL, ";"))
        if (!strncmp(word, "--tol=", 6))
            options->tolerance = strtod(word + 6, NULL);
        else if (!strncmp(word, "--nodes=", 8))
            options->nodes = strtol(word + 8, NULL, 10);
        else
            settings[count++] = word;
    return bk_problem_load(file, count, settings, problem, error);
}

/* A run that is ten times slower counts as a failure. */
static bk_status switch_off(const bk_problem *problem, bk_options options, const bk_result *whole,
                            bk_fallback fallback, tally *sum, bk_error *error) {
    double seconds = fmax(10 * whole->seconds, 0.5);
    options.without = BK_BIT(fallback);
    options.progress_context = &seconds;
    bk_result *result = NULL;
    const bk_status status = bk_solve(problem, &options, MPI_COMM_SELF, &result, error);
    if (status != BK_OK) return status;
    const double loss = (problem->maximize ? -1 : 1) * (result->objective - whole->objective);
    const bool rescued = result->outcome != BK_SOLVED ||
                         loss > 10 * options.tolerance * fmax(fabs(whole->objective), 1e-3);
    sum->taken++;
    sum->rescued += rescued;
    if (!rescued)
        sum->log_steps += log((double)result->newton_iterations / whole->newton_iterations);
    printf(" %s%s:%d", rescued ? "NEEDS-" : "", bk_fallback_name(fallback),
           result->newton_iterations);
    if (rescued) printf("(%s %.9g)", bk_outcome_name(result->outcome), result->objective);
    bk_result_destroy(&result);
    return BK_OK;
}

static bk_status study(char *line, uint64_t wanted, tally *sums, bk_error *error) {
    double seconds = MOST_SECONDS;
    bk_options options = bk_options_default();
    bk_options_set_progress(&options, is_late, &seconds);
    bk_problem *problem = NULL;
    bk_result *result = NULL;
    printf("%s |", line);
    bk_status status = load(line, &options, &problem, error);
    if (status == BK_OK) status = bk_solve(problem, &options, MPI_COMM_SELF, &result, error);
    if (status == BK_OK)
        printf(" %s %.12g %ld %d %.4f |", bk_outcome_name(result->outcome), result->objective,
               result->nodes, result->newton_iterations, result->seconds);
    for (int i = 0; i < BK_FALLBACK_COUNT && status == BK_OK; i++) {
        if (!(result->fallbacks & BK_BIT(i))) continue;
        if (wanted & BK_BIT(i) && result->outcome == BK_SOLVED)
            status = switch_off(problem, options, result, (bk_fallback)i, &sums[i], error);
        else
            printf(" %s", bk_fallback_name((bk_fallback)i));
    }
    puts(status == BK_OK ? "" : error->message);
    fflush(stdout);
    bk_result_destroy(&result);
    bk_problem_destroy(&problem);
    return status;
}

int main(int argc, char **argv) {
    uint64_t wanted = argc > 1 ? 0 : UINT64_MAX;
    for (int i = 0; i < BK_FALLBACK_COUNT; i++)
        for (int a = 1; a < argc; a++)
            if (!strcmp(argv[a], bk_fallback_name((bk_fallback)i))) wanted |= BK_BIT(i);
    tally sums[BK_FALLBACK_COUNT] = {0};
    bk_error error;
    int failures = bk_initialize(0, NULL, &error) != BK_OK;
    for (char line[1024]; fgets(line, sizeof line, stdin);) {
        line[strcspn(line, "\n")] = '\0';
        failures += study(line, wanted, sums, &error) != BK_OK;
    }
    for (int i = 0; i < BK_FALLBACK_COUNT; i++)
        if (wanted & BK_BIT(i))
            printf("%-16s taken by %3d, rescues %3d; the others take %.2f times the steps without "
                   "it\n",
                   bk_fallback_name((bk_fallback)i), sums[i].taken, sums[i].rescued,
                   exp(sums[i].log_steps / fmax(sums[i].taken - sums[i].rescued, 1)));
    bk_finalize();
    return failures > 0;
}
