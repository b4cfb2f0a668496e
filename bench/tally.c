/* Solves a problem and saves the result, and prints as JSON what that costs each rank: for the
 * whole solve, for a mean Newton step, and for one on the finest grid. bench/parallel runs it.
 * Usage: tally FILE NODES SEGMENTS FOLDER [KEY=VALUE...]; 0 segments leaves them to the solver,
 * and an empty FOLDER saves nothing. */
#include "base/reduce.h"
#include "linear/frontal_tree.h"
#include "nlp/newton.h"

#include <birkhoff/solve.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

/* Both times are the processor's, outside MPI. A pass goes up the tree of ranks and down again. */
enum {
    SECONDS,
    BOUNDARY_SECONDS,
    MPI_REDUCTIONS,
    OWN_REDUCTIONS,
    PASSES,
    MESSAGES,
    BYTES,
    FIGURES
};
static const char *const names[FIGURES] = {"seconds",        "boundary_seconds", "mpi_reductions",
                                           "own_reductions", "passes",           "messages",
                                           "bytes"};

typedef struct {
    double figures[FIGURES];
    int count, krylov_iterations;
} step_sum;

static double whole[FIGURES], before_step[FIGURES], waited;
/* The first step on a grid also sets up its solver, and `later` leaves those out. */
static step_sum later, finest;
static long most_nodes;
static int last_grid;
static bool in_step;

static double processor_seconds(void) {
    struct timespec clock;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

static double own_seconds(void) { return processor_seconds() - waited; }

static void count_messages(double messages, int count, MPI_Datatype type) {
    int size = 0;
    MPI_Type_size(type, &size);
    whole[MESSAGES] += messages;
    whole[BYTES] += messages * count * size;
}

/* MPI's own collectives cannot be seen into, and count as a message for each doubling. */
static double doublings(MPI_Comm comm) {
    int ranks = 1;
    MPI_Comm_size(comm, &ranks);
    return ceil(log2(ranks));
}

/* Takes the place of one of MPI's functions, for PETSc and HDF5 too. An exchange is one message. */
#define WATCH(name, parameters, arguments, counting)                                               \
    int MPI_##name parameters {                                                                    \
        const double began = own_seconds();                                                        \
        counting;                                                                                  \
        const int status = PMPI_##name arguments;                                                  \
        waited = processor_seconds() - began;                                                      \
        return status;                                                                             \
    }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): MPIs name them differently */
/* clang-format off */
WATCH(Allreduce, (const void *in, void *out, int n, MPI_Datatype t, MPI_Op op, MPI_Comm c),
      (in, out, n, t, op, c), (whole[MPI_REDUCTIONS]++, count_messages(doublings(c), n, t)))
WATCH(Exscan, (const void *in, void *out, int n, MPI_Datatype t, MPI_Op op, MPI_Comm c),
      (in, out, n, t, op, c), count_messages(doublings(c), n, t))
WATCH(Scan, (const void *in, void *out, int n, MPI_Datatype t, MPI_Op op, MPI_Comm c),
      (in, out, n, t, op, c), count_messages(doublings(c), n, t))
WATCH(Bcast, (void *data, int n, MPI_Datatype t, int root, MPI_Comm c),
      (data, n, t, root, c), count_messages(doublings(c), n, t))
WATCH(Barrier, (MPI_Comm c), (c), count_messages(doublings(c), 0, MPI_BYTE))
WATCH(Allgather, (const void *in, int n, MPI_Datatype t, void *out, int m, MPI_Datatype u, MPI_Comm c),
      (in, n, t, out, m, u, c), count_messages(doublings(c), m << (int)doublings(c) >> 1, u))
WATCH(Allgatherv, (const void *in, int n, MPI_Datatype t, void *out, const int *m, const int *at,
                   MPI_Datatype u, MPI_Comm c),
      (in, n, t, out, m, at, u, c), count_messages(doublings(c), n << (int)doublings(c) >> 1, t))
WATCH(Send, (const void *data, int n, MPI_Datatype t, int to, int tag, MPI_Comm c),
      (data, n, t, to, tag, c), count_messages(1, n, t))
WATCH(Recv, (void *data, int n, MPI_Datatype t, int from, int tag, MPI_Comm c, MPI_Status *s),
      (data, n, t, from, tag, c, s), count_messages(1, n, t))
WATCH(Isend, (const void *data, int n, MPI_Datatype t, int to, int tag, MPI_Comm c, MPI_Request *r),
      (data, n, t, to, tag, c, r), count_messages(1, n, t))
WATCH(Irecv, (void *data, int n, MPI_Datatype t, int from, int tag, MPI_Comm c, MPI_Request *r),
      (data, n, t, from, tag, c, r), count_messages(1, n, t))
WATCH(Sendrecv, (const void *in, int n, MPI_Datatype t, int to, int tag, void *out, int m,
                 MPI_Datatype u, int from, int its_tag, MPI_Comm c, MPI_Status *s),
      (in, n, t, to, tag, out, m, u, from, its_tag, c, s), count_messages(1, n, t))
WATCH(Waitall, (int n, MPI_Request *r, MPI_Status *s), (n, r, s), (void)0)
WATCH(Comm_dup, (MPI_Comm c, MPI_Comm *out), (c, out), (void)0)
WATCH(Comm_split_type, (MPI_Comm c, int kind, int key, MPI_Info info, MPI_Comm *out),
      (c, kind, key, info, out), (void)0)
WATCH(File_open, (MPI_Comm c, const char *name, int mode, MPI_Info info, MPI_File *file),
      (c, name, mode, info, file), (void)0)
WATCH(File_set_size, (MPI_File file, MPI_Offset size), (file, size), (void)0)
WATCH(File_sync, (MPI_File file), (file), (void)0)
WATCH(File_close, (MPI_File *file), (file), (void)0)
/* clang-format on */
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void add_step(step_sum *sum, const bk_progress *step) {
    for (int i = 0; i < FIGURES; i++) sum->figures[i] += whole[i] - before_step[i];
    sum->count++;
    sum->krylov_iterations += step->krylov_iterations;
}

/* The linker's --wrap sends the solver's calls through these. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(bk_frontal_tree_factor) __real_bk_frontal_tree_factor;
__typeof__(bk_frontal_tree_solve) __real_bk_frontal_tree_solve;
__typeof__(bk_reduce) __real_bk_reduce;
__typeof__(bk_scan) __real_bk_scan;
__typeof__(bk_newton_direction) __real_bk_newton_direction;
__typeof__(bk_log_step) __real_bk_log_step;

bk_status __wrap_bk_frontal_tree_factor(bk_frontal_tree *tree, const double *values,
                                        double *negatives) {
    whole[PASSES]++;
    whole[BOUNDARY_SECONDS] -= own_seconds();
    const bk_status status = __real_bk_frontal_tree_factor(tree, values, negatives);
    whole[BOUNDARY_SECONDS] += own_seconds();
    return status;
}

void __wrap_bk_frontal_tree_solve(const bk_frontal_tree *tree, double *x) {
    whole[PASSES]++;
    whole[BOUNDARY_SECONDS] -= own_seconds();
    __real_bk_frontal_tree_solve(tree, x);
    whole[BOUNDARY_SECONDS] += own_seconds();
}

void __wrap_bk_reduce(MPI_Comm comm, int sums, int maxima, double *values, double *scratch) {
    whole[OWN_REDUCTIONS]++;
    __real_bk_reduce(comm, sums, maxima, values, scratch);
}

void __wrap_bk_scan(MPI_Comm comm, int count, double *values, double *before, double *after,
                    double *scratch) {
    whole[OWN_REDUCTIONS]++;
    __real_bk_scan(comm, count, values, before, after, scratch);
}

/* A step runs from the search for its direction to its line in the log. */
bk_status __wrap_bk_newton_direction(bk_newton *newton, double least, bool corrects, bool *found) {
    whole[SECONDS] = own_seconds();
    if (!in_step) memcpy(before_step, whole, sizeof whole);
    in_step = true;
    return __real_bk_newton_direction(newton, least, corrects, found);
}

void __wrap_bk_log_step(bk_log *log, bk_progress step) {
    __real_bk_log_step(log, step);
    whole[SECONDS] = own_seconds();
    if (log->nodes > most_nodes) {
        most_nodes = log->nodes;
        finest = (step_sum){0};
    }
    if (in_step && log->nodes == most_nodes) add_step(&finest, &step);
    if (in_step && log->grid == last_grid) add_step(&later, &step);
    last_grid = log->grid;
    in_step = false;
}
/* NOLINTEND(bugprone-reserved-identifier) */

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_maxrss * 1024e-6;
}

static int own_rank(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

/* Collective. Prints the mean and the largest over the ranks. */
static void print_figure(const char *part, const char *name, double figure) {
    int ranks = 1;
    double sum = 0, most = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Reduce(&figure, &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    MPI_Reduce(&figure, &most, 1, MPI_DOUBLE, MPI_MAX, 0, MPI_COMM_WORLD);
    if (own_rank() == 0)
        printf("\"%s_%s\": {\"mean\": %.6g, \"most\": %.6g},\n", part, name, sum / ranks, most);
}

static void print_steps(const char *part, const step_sum *sum) {
    const double count = fmax(sum->count, 1);
    for (int i = 0; i < FIGURES; i++) print_figure(part, names[i], sum->figures[i] / count);
    print_figure(part, "krylov", sum->krylov_iterations / count);
}

static bk_status print_figures(const bk_result *result, double megabytes, bk_error *error) {
    char *summary = NULL;
    BK_TRY(bk_result_summary(result, &summary, error));
    if (own_rank() == 0) puts("{");
    for (int i = 0; i < FIGURES; i++) print_figure("whole", names[i], whole[i]);
    print_figure("whole", "megabytes", megabytes);
    print_steps("later", &later);
    print_steps("finest", &finest);
    if (own_rank() == 0) printf("\"summary\": %s}\n", summary);
    free(summary);
    return BK_OK;
}

int main(int argc, char **argv) {
    if (argc < 5)
        return fputs("Usage: tally FILE NODES SEGMENTS FOLDER [KEY=VALUE...]\n", stderr), 2;
    bk_error error = {"out of memory"};
    bk_problem *problem = NULL;
    bk_options *options = NULL;
    bk_result *result = NULL;
    bk_status status = bk_initialize(0, NULL, &error);
    const double at_start = peak_megabytes();
    memset(whole, 0, sizeof whole);
    waited = processor_seconds();
    if (status == BK_OK)
        status =
            bk_problem_load(argv[1], argc - 5, (const char *const *)argv + 5, &problem, &error);
    if (status == BK_OK) status = bk_options_create(&options);
    if (status == BK_OK) status = bk_options_set_nodes(options, strtol(argv[2], NULL, 10), &error);
    if (status == BK_OK)
        status = bk_options_set_segments(options, (int)strtol(argv[3], NULL, 10), &error);
    if (status == BK_OK) status = bk_solve(problem, options, MPI_COMM_WORLD, &result, &error);
    if (status == BK_OK && *argv[4]) status = bk_result_save(result, argv[4], &error);
    whole[SECONDS] = own_seconds();
    if (status == BK_OK) status = print_figures(result, peak_megabytes() - at_start, &error);
    if (status != BK_OK) fprintf(stderr, "%s\n", error.message);
    bk_result_destroy(&result);
    bk_options_destroy(&options);
    bk_problem_destroy(&problem);
    bk_finalize();
    return status != BK_OK;
}
