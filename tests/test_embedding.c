/* The library inside a program that starts PETSc, only MPI, or nothing: see BK_HOST_STARTS. */
#include "drafting.h"

#include <gsl/gsl_errno.h>
#include <hdf5.h>
#include <malloc.h>
#include <petscksp.h>
#include <signal.h>
#include <stdbool.h>

static int communicators; /* that were duplicated and not freed, by us or by PETSc */

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *newcomm) {
    communicators++;
    return PMPI_Comm_dup(comm, newcomm);
}

int MPI_Comm_free(MPI_Comm *comm) {
    communicators--;
    return PMPI_Comm_free(comm);
}

static bool mpi_stopped(void) {
    int stopped = 0;
    MPI_Finalized(&stopped);
    return stopped;
}

static void assert_refused(const bk_draft *draft, const bk_options *options, MPI_Comm comm,
                           const char *words) {
    bk_result *result = NULL;
    bk_error error;
    ck_assert_int_ne(solve_draft(draft, options, comm, &result, &error), BK_OK);
    ASSERT_SAYS(error.message, words);
}

START_TEST(the_hosts_petsc_is_left_as_it_was) {
    ck_assert_int_eq(PetscInitializeNoArguments(), 0);
    /* With these, our solver could not take a step. */
    ck_assert_int_eq(PetscOptionsInsertString(NULL, "-ksp_type cg -pc_type jacobi -ksp_max_it 1"),
                     0);
    KSP ksp = NULL;
    ck_assert_int_eq(KSPCreate(PETSC_COMM_WORLD, &ksp), 0);
    assert_solves(regulator(NULL), PETSC_COMM_WORLD, tanh(1) / 2);

    bk_error error;
    ASSERT_OK(bk_initialize(2, (const char *[]){"-ksp_type", "nonesuch"}, &error), error);
    bk_draft *draft = regulator(NULL);
    assert_refused(draft, NULL, PETSC_COMM_WORLD, "nonesuch");
    bk_draft_destroy(&draft);
    bk_finalize();

    KSPType type = NULL;
    ck_assert_int_eq(KSPSetFromOptions(ksp), 0);
    ck_assert_int_eq(KSPGetType(ksp, &type), 0);
    ck_assert_str_eq(type, KSPCG);
    ck_assert_int_eq(KSPDestroy(&ksp), 0);
    ck_assert_int_eq(PetscFinalize(), 0);
}
END_TEST

/* A guess from the other communicator is used if rank 0 has all of it, and else refused. */
static void solve_as_pair(MPI_Comm pair, int rank) {
    bk_draft *draft = regulator(NULL);
    bk_options *options = NULL;
    bk_error error;
    ck_assert_int_eq(bk_options_create(&options), BK_OK);
    bk_result *alone = optimum_of(draft, options, MPI_COMM_SELF, tanh(1) / 2);
    bk_options_set_guess(options, alone);
    bk_result *shared = optimum_of(draft, options, pair, tanh(1) / 2);
    double x[2];
    ASSERT_OK(bk_result_sample(shared, 0, 2, (double[]){0.25, 1}, x, NULL, NULL, &error), error);
    ck_assert_double_eq_tol(x[0], cosh(0.75) / cosh(1), 1e-8);
    ck_assert_double_eq_tol(x[1], 1 / cosh(1), 1e-8);
    bk_options_set_guess(options, shared);
    assert_refused(draft, options, MPI_COMM_SELF, "spread over other ranks");
    fix(draft, "x", BK_INITIAL, rank);
    assert_refused(draft, NULL, pair, "different");
    assert_refused(draft, NULL, MPI_COMM_NULL, "communicator");
    bk_result_destroy(&alone);
    bk_result_destroy(&shared);
    bk_options_destroy(&options);
    bk_draft_destroy(&draft);
}

/* Rank 0 never calls the library, and then all three start PETSc for themselves. */
START_TEST(some_ranks_solve_while_others_do_not) {
    int rank = 0, size = 0;
    MPI_Comm pair = MPI_COMM_NULL;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank ? 1 : MPI_UNDEFINED, -rank, &pair);
    if (rank) {
        solve_as_pair(pair, rank);
        bk_finalize();
        MPI_Comm_free(&pair);
    }
    ck_assert(!mpi_stopped() && !PetscInitializeCalled);
    ck_assert_int_eq(PetscInitializeNoArguments(), 0);
    MPI_Comm_size(PETSC_COMM_WORLD, &size);
    ck_assert_int_eq(size, 3);
    ck_assert_int_eq(PetscFinalize(), 0);
    MPI_Finalize();
}
END_TEST

static size_t heap_in_use(void) {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

/* Builds and solves again and again, from the last result three times in four. */
static void solve_often(int count) {
    bk_result *last = NULL;
    bk_options *options = NULL;
    bk_error error;
    ck_assert_int_eq(bk_options_create(&options), BK_OK);
    ASSERT_OK(bk_options_set_nodes(options, 16, &error), error);
    for (int i = 0; i < count; i++) {
        const double start = 1 + 0.01 * (i % 10);
        bk_draft *draft = regulator(i % 2 ? "integral(cost)" : NULL);
        bk_draft_function(draft, "f", "x, u", "cost", squares, NULL, NULL, NULL);
        fix(draft, "x", BK_INITIAL, start);
        bk_options_set_guess(options, i % 4 ? last : NULL);
        bk_result *next = optimum_of(draft, options, MPI_COMM_WORLD, start * start * tanh(1) / 2);
        bk_result_destroy(&last);
        bk_draft_destroy(&draft);
        last = next;
    }
    bk_result_destroy(&last);
    bk_options_destroy(&options);
}

/* PETSc's objects are on the heap too, and each holds on to a communicator. Under the sanitizers
 * the heap's figure stands still, and they look for leaks themselves. */
static void assert_no_growth(void) {
    enum { SOLVES = 1000, SMALLEST_BLOCK = 32 };
    solve_often(20);
    const size_t heap = heap_in_use();
    const int held = communicators;
    solve_often(SOLVES);
    ck_assert_int_eq(communicators, held);
    ck_assert_uint_lt(heap_in_use(), heap + SOLVES * SMALLEST_BLOCK / 2);
}

static herr_t count_report(hid_t stack, void *reports) {
    (void)stack;
    return ++*(int *)reports < 0;
}

START_TEST(a_plain_program_solves_a_thousand_times) {
    int reports = 0;
    H5Eset_auto2(H5E_DEFAULT, count_report, &reports);
    assert_no_growth();

    bk_result *result = NULL;
    ck_assert_int_ne(
        bk_result_load(BK_SOURCE_ROOT "/examples/lq.yaml", MPI_COMM_WORLD, &result, NULL), BK_OK);
    ck_assert_int_eq(reports, 0);
    ck_assert(H5Fopen("", H5F_ACC_RDONLY, H5P_DEFAULT) < 0 && reports == 1);
    ck_assert(gsl_set_error_handler(NULL) == NULL);
    ck_assert(signal(SIGHUP, SIG_DFL) == SIG_DFL); /* which PETSc would take */

    bk_finalize();
    ck_assert(mpi_stopped());
    bk_finalize();
    bk_draft *draft = regulator(NULL);
    assert_refused(draft, NULL, MPI_COMM_WORLD, "MPI has been stopped");
    bk_draft_destroy(&draft);
}
END_TEST

void add_tests(TCase *tests) {
    const char *starts = getenv("BK_HOST_STARTS");
    if (starts && strcmp(starts, "petsc") == 0)
        tcase_add_test(tests, the_hosts_petsc_is_left_as_it_was);
    else if (starts && strcmp(starts, "mpi") == 0)
        tcase_add_test(tests, some_ranks_solve_while_others_do_not);
    else
        tcase_add_test(tests, a_plain_program_solves_a_thousand_times);
}
