#include "transfer/solve.h"
#include "base/agree.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/memory.h"
#include "base/petsc.h"
#include "driver/starts.h"

/* A transfer's model is not known until its search ends, but none takes less for a node. */
static const double TRANSFER_BYTES_A_NODE = 3e3;

/* Ranks with different problems would wait for each other for ever. */
static bk_status check_same_problem(const bk_problem *problem, const bk_options *options,
                                    MPI_Comm comm, bk_error *error) {
    const uint64_t hash = bk_hash_text(options->guess != NULL, options->fingerprint);
    uint64_t hashes[2] = {hash, ~hash};
    MPI_Allreduce(MPI_IN_PLACE, hashes, 2, MPI_UINT64_T, MPI_MAX, comm);
    if (hashes[0] == ~hashes[1]) return BK_OK;
    return BK_FAIL_AT(error, problem->file, 0,
                      "the ranks read different versions of this file, or have different options");
}

/* Each segment of a guess must be at hand on the rank that it names. */
static bk_status check_guess(const bk_result *guess, MPI_Comm comm, bk_error *error) {
    int rank = 0, size = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    for (int k = 0; k < guess->segment_count; k++) {
        const bk_result_segment *segment = &guess->segments[k];
        if (segment->rank >= size || (segment->rank == rank && !segment->values))
            return BK_FAIL(error, BK_ERR_ARGUMENT,
                           "the guess is spread over other ranks than those that solve; save it, "
                           "and load it onto these");
    }
    return BK_OK;
}

bk_status bk_solve(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                   bk_result **out, bk_error *error) {
    if (out) *out = NULL;
    if (!problem || !out || comm == MPI_COMM_NULL)
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "a solve needs a problem, a communicator and a place for the result");
    bk_options own = options ? *options : bk_options_default();
    bk_fingerprint(problem, &own, own.fingerprint);
    BK_TRY(bk_petsc_ensure(error));
    BK_TRY(check_same_problem(problem, &own, comm, error));
    if (own.guess) BK_TRY(bk_agree(comm, check_guess(own.guess, comm, error), error));
    if (problem->transfer)
        BK_TRY(bk_memory_require(comm, bk_options_least_nodes(&own), TRANSFER_BYTES_A_NODE, error));
    bk_log log = bk_log_open(&own, comm);
    const bk_status status =
        (problem->transfer ? bk_solve_transfer : bk_solve_problem)(problem, &log, out, error);
    if (status == BK_OK)
        (*out)->comm = comm;
    else
        bk_result_destroy(out);
    bk_log_close(&log);
    return status;
}
