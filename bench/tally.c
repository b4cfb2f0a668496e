/* Solves a problem, and prints as JSON what its Newton steps cost on this many ranks: processor
 * time, messages, and the boundary system that every rank solves whole. bench/parallel runs it.
 * Usage: tally FILE NODES SEGMENTS, with 0 segments to leave them to the solver. */
#include "linear/frontal.h"

#include <birkhoff/solve.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

enum { NODES, STEPS, KRYLOV, SECONDS, MPI_SECONDS, BOUNDARY_SECONDS, REDUCTIONS, BYTES, FIGURES };

/* Since the last step, and summed over the steps that did not begin a grid. */
static double recent[FIGURES], total[FIGURES];

static double processor_seconds(void) {
    struct timespec clock;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

/* Takes the place of MPI's own, for PETSc too. */
int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
    int size = 0;
    MPI_Type_size(datatype, &size);
    recent[REDUCTIONS]++;
    recent[BYTES] += (double)count * size;
    recent[MPI_SECONDS] -= processor_seconds();
    const int status = PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
    recent[MPI_SECONDS] += processor_seconds();
    return status;
}

/* The linker's --wrap sends the solver's calls through these. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
bk_status __real_bk_frontal_factor(bk_frontal *frontal, const double *values, int *negatives);
void __real_bk_frontal_solve(const bk_frontal *frontal, double *x);

bk_status __wrap_bk_frontal_factor(bk_frontal *frontal, const double *values, int *negatives) {
    recent[BOUNDARY_SECONDS] -= processor_seconds();
    const bk_status status = __real_bk_frontal_factor(frontal, values, negatives);
    recent[BOUNDARY_SECONDS] += processor_seconds();
    return status;
}

void __wrap_bk_frontal_solve(const bk_frontal *frontal, double *x) {
    recent[BOUNDARY_SECONDS] -= processor_seconds();
    __real_bk_frontal_solve(frontal, x);
    recent[BOUNDARY_SECONDS] += processor_seconds();
}
/* NOLINTEND(bugprone-reserved-identifier) */

static int count_step(const bk_progress *step, void *last_grid) {
    recent[NODES] = (double)step->nodes;
    recent[STEPS] = 1;
    recent[KRYLOV] = step->krylov_iterations;
    recent[SECONDS] += processor_seconds();
    for (int i = 0; i < FIGURES; i++) {
        if (step->grid == *(int *)last_grid) total[i] += recent[i];
        recent[i] = 0;
    }
    recent[SECONDS] = -processor_seconds();
    *(int *)last_grid = step->grid;
    return 0;
}

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_maxrss * 1024e-6;
}

static bk_status print_figures(const bk_result *result, double megabytes, bk_error *error) {
    static const char *const names[FIGURES] = {"nodes",      "steps",       "krylov",
                                               "seconds",    "mpi_seconds", "boundary_seconds",
                                               "reductions", "bytes"};
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Allreduce(MPI_IN_PLACE, &megabytes, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    char *summary = NULL;
    const bk_status status = bk_result_summary(result, &summary, error);
    if (status == BK_OK && rank == 0) {
        printf("{\"summary\": %s,\n\"megabytes\": %.6g, \"per_step\": {", summary, megabytes);
        for (int i = 0; i < FIGURES; i++)
            printf("\"%s\": %.6g%s", names[i], total[i] / total[STEPS],
                   i + 1 < FIGURES ? ", " : "}}\n");
    }
    free(summary);
    return status;
}

int main(int argc, char **argv) {
    if (argc != 4) return fputs("Usage: tally FILE NODES SEGMENTS\n", stderr), 2;
    bk_error error = {"out of memory"};
    bk_problem *problem = NULL;
    bk_options *options = NULL;
    bk_result *result = NULL;
    int last_grid = 0;
    bk_status status = bk_initialize(0, NULL, &error);
    const double at_start = peak_megabytes();
    if (status == BK_OK) status = bk_problem_load(argv[1], 0, NULL, &problem, &error);
    if (status == BK_OK) status = bk_options_create(&options);
    if (status == BK_OK) status = bk_options_set_nodes(options, strtol(argv[2], NULL, 10), &error);
    if (status == BK_OK)
        status = bk_options_set_segments(options, (int)strtol(argv[3], NULL, 10), &error);
    if (status == BK_OK) bk_options_set_progress(options, count_step, &last_grid);
    if (status == BK_OK) status = bk_solve(problem, options, MPI_COMM_WORLD, &result, &error);
    if (status == BK_OK) status = print_figures(result, peak_megabytes() - at_start, &error);
    if (status != BK_OK) fprintf(stderr, "%s\n", error.message);
    bk_result_destroy(&result);
    bk_options_destroy(&options);
    bk_problem_destroy(&problem);
    bk_finalize();
    return status != BK_OK;
}
