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

/* A result that is infeasible for want of time or propellant holds the flight that would do. */
static double cost_of(const bk_result *result) {
    return result->outcome <= BK_INFEASIBLE ? result->objective : 0;
}

void bk_race_offer(bk_race *race, bk_result **result) {
    bk_result *own = *result, *best = race->best;
    if (own && (!best || own->outcome < best->outcome ||
                (own->outcome == best->outcome && cost_of(own) < cost_of(best))))
        race->best = own, *result = best;
    bk_result_destroy(result);
}

static bk_status share_best(bk_race *race, bk_result **out, bk_error *error) {
    bk_log *shared = race->shared;
    int outcome = race->best ? (int)race->best->outcome : BK_INTERRUPTED + 1, least = 0;
    int work[] = {race->log.newton_iterations, race->log.krylov_iterations, race->log.interrupted};
    MPI_Allreduce(&outcome, &least, 1, MPI_INT, MPI_MIN, shared->comm);
    MPI_Allreduce(MPI_IN_PLACE, work, 3, MPI_INT, MPI_SUM, shared->comm);
    struct {
        double cost;
        int rank;
    } winner = {race->best && outcome == least ? cost_of(race->best) : INFINITY, race->rank};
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
