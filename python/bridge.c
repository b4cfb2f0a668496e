/* What the Python package cannot call directly: all that takes an MPI_Comm, whose type differs
 * between MPI libraries, or a FILE. Communicators come as Fortran handles, which are integers.
 * The start of MPI, the checkpoints and the studies are the program's own. */
#include "../src/cli/ranks.h"
#include "../src/cli/study.h"

#include <birkhoff/birkhoff.h>
#include <limits.h>
#include <petscsys.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

extern char **environ;

/* The process that started each, and so stops it. A forked child does not. */
static pid_t mpi_starter, petsc_starter;
/* A launcher that was refused stays so. */
static bk_status launch_status;
static bk_error launch_error;

static bk_status fail(bk_error *error, bk_status status, const char *message) {
    snprintf(error->message, sizeof error->message, "%s", message);
    return status;
}

/* The variables that are set for this start, and by it, would mislead an mpirun or a birkhoff that
 * the script runs later. So the environment goes back to a copy, which lasts for good. */
static bk_status start_mpi(bk_error *error) {
    size_t count = 0;
    while (environ[count]) count++;
    char **before = calloc(count + 1, sizeof *before);
    if (!before) return OUT_OF_MEMORY(error);
    memcpy(before, environ, count * sizeof *before);
    /* MPI_THREAD_MULTIPLE, which mpi4py would have asked for. */
    setenv("OMPI_MPI_THREAD_LEVEL", "3", 0);
    setenv("MPIR_CVAR_DEFAULT_THREAD_LEVEL", "MPI_THREAD_MULTIPLE", 0);
    launch_status = ranks_join_launcher(&launch_error);
    ranks_start_mpi();
    environ = before;
    mpi_starter = getpid();
    return BK_OK;
}

/* PETSc spans the world only if all its ranks start it now, since the others may never come. To the
 * library this PETSc is its caller's, so options that a script sets in petsc4py do not reach it. */
static bk_status start_petsc(MPI_Comm comm, bk_error *error) {
    static char *words[] = {"python", "-no_signal_handler", "-skip_petscrc", NULL};
    int likeness = MPI_UNEQUAL, together = !PetscInitializeCalled;
    MPI_Comm_compare(comm, MPI_COMM_WORLD, &likeness);
    if (likeness != MPI_UNEQUAL) MPI_Allreduce(MPI_IN_PLACE, &together, 1, MPI_INT, MPI_MIN, comm);
    if (PetscInitializeCalled) return BK_OK;
    PETSC_COMM_WORLD = likeness != MPI_UNEQUAL && together ? MPI_COMM_WORLD : MPI_COMM_SELF;
    int count = sizeof words / sizeof *words - 1;
    char **arguments = words;
    if (PetscInitialize(&count, &arguments, NULL, NULL))
        return fail(error, BK_ERR_LIBRARY, "PETSc did not start; check PETSC_OPTIONS");
    petsc_starter = getpid();
    return BK_OK;
}

/* Collective. Starts MPI and PETSc unless they run. `given` may be NULL, for the world or this rank
 * alone. The facts are the communicator's handle, this rank, the count of ranks, and the handle of
 * MPI_COMM_SELF. */
BK_API bk_status bk_python_join(const int *given, int alone, int facts[4], bk_error *error) {
    int stopped = 0, is_inter = 0;
    MPI_Finalized(&stopped);
    if (stopped) return fail(error, BK_ERR_LIBRARY, "MPI has been stopped, and cannot start again");
    if (ranks_world() == MPI_COMM_NULL && given)
        return fail(error, BK_ERR_LIBRARY,
                    "mpi4py runs on another MPI library than birkhoff; build it against this one: "
                    "pip install --force-reinstall --no-binary mpi4py mpi4py");
    const bk_status status = ranks_world() == MPI_COMM_NULL ? start_mpi(error) : BK_OK;
    if (status != BK_OK) return status;
    if (launch_status != BK_OK) return fail(error, launch_status, launch_error.message);
    MPI_Comm comm = given ? MPI_Comm_f2c(*given) : alone ? MPI_COMM_SELF : MPI_COMM_WORLD;
    MPI_Comm_test_inter(comm, &is_inter);
    if (is_inter) return fail(error, BK_ERR_ARGUMENT, "comm must not be an intercommunicator");
    facts[0] = MPI_Comm_c2f(comm);
    MPI_Comm_rank(comm, &facts[1]);
    MPI_Comm_size(comm, &facts[2]);
    facts[3] = MPI_Comm_c2f(MPI_COMM_SELF);
    return start_petsc(comm, error);
}

/* Stops what this process started, and nothing else. */
BK_API void bk_python_leave(void) {
    if (ranks_world() == MPI_COMM_NULL) return;
    if (petsc_starter == getpid() && PetscInitializeCalled) (void)PetscFinalize();
    if (mpi_starter == getpid()) ranks_stop_mpi();
}

BK_API void bk_python_gather_sizes(int comm, int64_t own, int64_t *all) {
    MPI_Allgather(&own, 1, MPI_INT64_T, all, 1, MPI_INT64_T, MPI_Comm_f2c(comm));
}

BK_API void bk_python_broadcast(int comm, int owner, char *bytes, int64_t count) {
    for (int64_t at = 0; at < count; at += INT_MAX)
        MPI_Bcast(bytes + at, count - at < INT_MAX ? (int)(count - at) : INT_MAX, MPI_BYTE, owner,
                  MPI_Comm_f2c(comm));
}

/* Collective. Solves, saves where `folder` is not NULL, and leaves every rank the whole result. */
BK_API bk_status bk_python_solve(const bk_problem *problem, bk_options *options,
                                 const bk_result *guess, const char *folder,
                                 double checkpoint_seconds, int handle, bk_result **out,
                                 bk_error *error) {
    MPI_Comm comm = MPI_Comm_f2c(handle);
    const solver_setup setup = {.options = options, .checkpoint_seconds = checkpoint_seconds};
    bk_status status = folder ? bk_result_prepare_folder(folder, comm, error) : BK_OK;
    if (status == BK_OK)
        status = solve_with_checkpoints(problem, &setup, guess, folder, comm, out, error);
    if (status == BK_OK && folder) status = save_result(*out, folder, comm, error);
    return status == BK_OK ? bk_result_gather(*out, error) : status;
}

BK_API bk_status bk_python_load(const char *path, bk_result **out, bk_error *error) {
    return bk_result_load(path, MPI_COMM_NULL, out, error);
}

/* The table of bk_result_tabulate as CSV. The caller frees *csv, whatever this returns. */
BK_API bk_status bk_python_sample(const bk_result *result, int phase, int count,
                                  const double *times, char **csv, bk_error *error) {
    size_t length = 0;
    FILE *stream = open_memstream(csv, &length);
    if (!stream) return OUT_OF_MEMORY(error);
    const bk_status status = bk_result_tabulate(result, phase, count, times, BK_CSV, stream, error);
    if (fclose(stream) != 0 || status == BK_ERR_IO) return OUT_OF_MEMORY(error);
    return status;
}

/* The rows of `birkhoff study KIND --json`, at rising sizes. The caller frees *json. */
BK_API bk_status bk_python_study(const char *kind, bk_problem *problem, bk_options *options,
                                 const char *grid, int count, const double *sizes, char **json,
                                 bk_error *error) {
    study s = {.grid = grid,
               .count = count,
               .sizes = (double *)sizes,
               .problem = problem,
               .options = options,
               .rows = json_array()};
    const bk_status status = !strcmp(kind, "condition") ? study_condition(&s, error)
                             : !strcmp(kind, "runtime") ? study_runtime(&s, error)
                                                        : study_convergence(&s, error);
    *json = json_dumps(s.rows, JSON_REAL_PRECISION(17));
    json_decref(s.rows);
    if (status == BK_OK && !*json) return OUT_OF_MEMORY(error);
    return status;
}
