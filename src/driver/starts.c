/* Each rank solves its share of the starts alone. All then go on together from the best. */
#include "driver/starts.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "driver/arcs/solve.h"
#include "driver/share.h"

#include <math.h>
#include <stdlib.h>

/* What one start came to. All are sums over the ranks. */
typedef struct {
    double start, outcome, cost, newton_iterations, krylov_iterations;
} tally;

typedef struct {
    const bk_problem *problem;
    bk_log *log;
    bk_error *error;
    int rank, ranks;
    tally *tallies;
    bk_result *best; /* of this rank */
    int best_start;
    bk_optimum *optima;
    int optimum_count;
} race;

static int by_merit(const void *a, const void *b) {
    const tally *p = a, *q = b;
    if (p->outcome != q->outcome) return p->outcome < q->outcome ? -1 : 1;
    if (p->outcome <= BK_UNVERIFIED && p->cost != q->cost) return p->cost < q->cost ? -1 : 1;
    return (p->start > q->start) - (p->start < q->start);
}

/* The caller's guess and checkpoints are spread over all ranks, so a lone start has neither. */
static bk_status run_start(race *r, int start) {
    bk_options options = *r->log->options;
    options.nodes = options.segments = 0;
    options.guess = NULL, options.checkpoint = NULL;
    bk_log log = bk_log_open(&options, MPI_COMM_SELF);
    log.started = r->log->started;
    bk_result *result = NULL;
    const bk_status status = bk_solve_in_arcs(r->problem, &log, &options, start, &result, r->error);
    r->log->interrupted |= log.interrupted;
    bk_log_close(&log);
    if (status == BK_OK) {
        const bool is_solution = result->outcome <= BK_UNVERIFIED;
        const double cost = is_solution ? (r->problem->maximize ? -1 : 1) * result->objective : 0;
        r->tallies[start] =
            (tally){start, result->outcome, cost, log.newton_iterations, log.krylov_iterations};
    }
    if (status == BK_OK &&
        (!r->best || by_merit(&r->tallies[start], &r->tallies[r->best_start]) < 0)) {
        bk_result *old = r->best;
        r->best = result, r->best_start = start;
        result = old;
    }
    bk_result_destroy(&result);
    return status;
}

/* Two verified optima are one if their errors could explain the difference. */
static void list_optima(race *r, int count) {
    const double sign = r->problem->maximize ? -1 : 1, tolerance = r->log->options->tolerance;
    for (const tally *t = r->tallies, *first = NULL;
         t < r->tallies + count && t->outcome == BK_SOLVED; t++) {
        const double size =
            fmax(fabs(t->cost), BK_ZERO_OBJECTIVE * fmax(fabs(r->tallies[0].cost), 1));
        if (!first || t->cost - first->cost > 2 * tolerance * size) {
            first = t;
            r->optima[r->optimum_count++] = (bk_optimum){sign * t->cost + 0.0, 0};
        }
        r->optima[r->optimum_count - 1].starts++;
    }
}

static bk_status run_race(race *r, int count, bk_result **winner) {
    bk_log *log = r->log;
    bk_status status = r->tallies && r->optima ? BK_OK : BK_FAIL_MEMORY(r->error);
    for (int start = r->rank; start < count && status == BK_OK; start += r->ranks)
        if (log->interrupted)
            r->tallies[start] = (tally){start, .outcome = BK_INTERRUPTED};
        else
            status = run_start(r, start);
    BK_TRY(bk_agree(log->comm, status, r->error));
    MPI_Allreduce(MPI_IN_PLACE, &log->interrupted, 1, MPI_C_BOOL, MPI_LOR, log->comm);
    MPI_Allreduce(MPI_IN_PLACE, r->tallies, count * (int)(sizeof(tally) / sizeof(double)),
                  MPI_DOUBLE, MPI_SUM, log->comm);
    for (const tally *t = r->tallies; t < r->tallies + count; t++) {
        log->newton_iterations += (int)t->newton_iterations;
        log->krylov_iterations += (int)t->krylov_iterations;
    }
    qsort(r->tallies, (size_t)count, sizeof(tally), by_merit);
    list_optima(r, count);
    const int owner = (int)r->tallies->start % r->ranks;
    if (r->rank == owner) *winner = r->best, r->best = NULL;
    return bk_result_share(winner, owner, log->comm, r->error);
}

/* The winner stands unless the options ask for what a lone start lacks. The caller's guess may
 * still beat it. */
static bk_status finish(race *r, bk_result **winner, bk_result **out) {
    bk_log *log = r->log;
    bk_options options = *log->options;
    const bool is_solution = (*winner)->outcome <= BK_UNVERIFIED;
    if (options.guess && !log->interrupted) {
        BK_TRY(bk_solve_in_arcs(r->problem, log, &options, 0, out, r->error));
        const tally own = {-1, (*out)->outcome,
                           .cost = (r->problem->maximize ? -1 : 1) * (*out)->objective};
        if (by_merit(&own, r->tallies) < 0) return BK_OK;
        bk_result_destroy(out);
    }
    options.guess = *winner;
    if (is_solution && !log->interrupted && (options.nodes || options.segments))
        return bk_solve_in_arcs(r->problem, log, &options, 0, out, r->error);
    *out = *winner, *winner = NULL;
    (*out)->ranks = r->ranks;
    (*out)->newton_iterations = log->newton_iterations,
    (*out)->krylov_iterations = log->krylov_iterations;
    (*out)->seconds = MPI_Wtime() - log->started;
    MPI_Bcast(&(*out)->seconds, 1, MPI_DOUBLE, 0, log->comm);
    if (!log->interrupted || !is_solution) return BK_OK;
    (*out)->outcome = BK_INTERRUPTED;
    (*out)->message = "stopped before every start was tried; this is the best so far";
    return BK_OK;
}

bk_status bk_solve_problem(const bk_problem *problem, bk_log *log, bk_result **out,
                           bk_error *error) {
    const int count = log->options->starts;
    if (count <= 1) return bk_solve_in_arcs(problem, log, log->options, 0, out, error);
    race r = {problem, log, error, .tallies = calloc((size_t)count, sizeof(tally)),
              .optima = calloc((size_t)count, sizeof(bk_optimum))};
    MPI_Comm_rank(log->comm, &r.rank);
    MPI_Comm_size(log->comm, &r.ranks);
    bk_result *winner = NULL;
    bk_status status = run_race(&r, count, &winner);
    if (status == BK_OK) status = finish(&r, &winner, out);
    if (status == BK_OK) {
        bk_result *result = *out;
        result->starts = count;
        result->optima = BK_NEW(&result->arena, bk_optimum, r.optimum_count);
        for (; result->optima && result->optimum_count < r.optimum_count; result->optimum_count++)
            result->optima[result->optimum_count] = r.optima[result->optimum_count];
        status = bk_agree(log->comm, result->optima ? BK_OK : BK_FAIL_MEMORY(error), error);
    }
    bk_result_destroy(&winner);
    bk_result_destroy(&r.best);
    free(r.tallies);
    free(r.optima);
    return status;
}
