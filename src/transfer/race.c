#include "transfer/race.h"

#include "base/agree.h"
#include "base/error.h"
#include "driver/share.h"

#include <math.h>

void bk_race_open(bk_race *race, bk_log *shared) {
    *race = (bk_race){shared, .options = *shared->options};
    race->options.guess = NULL, race->options.checkpoint = NULL;
    race->log = bk_log_open(&race->options, MPI_COMM_SELF);
    race->log.started = shared->started;
    MPI_Comm_rank(shared->comm, &race->rank);
    MPI_Comm_size(shared->comm, &race->ranks);
}

/* The lower outcome wins, and then the lower cost. */
typedef struct {
    int outcome;
    double cost;
} standing;

/* A result that is infeasible for want of time or propellant holds the flight that would do. */
static standing standing_of(const bk_race *race, const bk_result *r) {
    if (!r) return (standing){BK_INTERRUPTED + 1, INFINITY};
    const double doubt =
        r->tolerance + r->error_estimate + r->checks.propagation_error + r->checks.path_violation;
    if (r->outcome == BK_UNVERIFIED && race->weighs_doubt && doubt < 1)
        return (standing){BK_SOLVED, r->objective * (1 + doubt)};
    return (standing){(int)r->outcome, r->outcome <= BK_INFEASIBLE ? r->objective : 0};
}

void bk_race_offer(bk_race *race, bk_result **result) {
    bk_result *kept = race->best;
    const standing own = standing_of(race, *result), best = standing_of(race, kept);
    if (own.outcome < best.outcome || (own.outcome == best.outcome && own.cost < best.cost))
        race->best = *result, *result = kept;
    bk_result_destroy(result);
}

static bk_status share_best(bk_race *race, bk_result **out, bk_error *error) {
    bk_log *shared = race->shared;
    const standing own = standing_of(race, race->best);
    int least = 0;
    int work[] = {race->log.newton_iterations, race->log.krylov_iterations, race->log.interrupted};
    MPI_Allreduce(&own.outcome, &least, 1, MPI_INT, MPI_MIN, shared->comm);
    MPI_Allreduce(MPI_IN_PLACE, work, 3, MPI_INT, MPI_SUM, shared->comm);
    struct {
        double cost;
        int rank;
    } winner = {own.outcome == least ? own.cost : INFINITY, race->rank};
    MPI_Allreduce(MPI_IN_PLACE, &winner, 1, MPI_DOUBLE_INT, MPI_MINLOC, shared->comm);
    if (winner.rank == race->rank) {
        bk_log_report(&race->log, race->best);
        *out = race->best, race->best = NULL;
    }
    BK_TRY(bk_result_share(out, winner.rank, shared->comm, error));
    bk_result *result = *out;
    result->ranks = race->ranks;
    result->newton_iterations = work[0], result->krylov_iterations = work[1];
    result->seconds = MPI_Wtime() - shared->started;
    MPI_Bcast(&result->seconds, 1, MPI_DOUBLE, 0, shared->comm);
    shared->interrupted = work[2];
    if (!shared->interrupted) return BK_OK;
    result->outcome = BK_INTERRUPTED;
    result->message = "stopped before every date was tried; this is the best so far";
    return BK_OK;
}

bk_status bk_race_close(bk_race *race, bk_status status, bk_result **out, bk_error *error) {
    status = bk_agree(race->shared->comm, status, error);
    if (status == BK_OK) status = share_best(race, out, error);
    bk_result_destroy(&race->best);
    bk_log_close(&race->log);
    return status;
}
