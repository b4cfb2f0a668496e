#include "astro/mission.h"

#include "astro/bookmark.h"
#include "astro/search.h"
#include "base/agree.h"
#include "base/error.h"
#include "problem/problem.h"

/* Sees that the almanacs reach well beyond the sketch. */
static bk_status cover_sky(bk_mission *m) {
    const double days = bk_sketch_final(&m->sketch, BK_T),
                 most = m->transfer.duration.high / BK_DAY;
    const double reach = bk_transfer_chases(&m->transfer)
                             ? 4 * days + 3 * days / m->sketch.revolutions
                             : 1.5 * days + 2 * days / m->sketch.revolutions;
    if (m->sky.days < fmin(reach, most))
        bk_sky_create(&m->transfer, fmin(1.5 * reach, most), &m->arena, &m->sky);
    return bk_mission_agree(m, m->arena.failed ? BK_FAIL_MEMORY(m->error) : BK_OK);
}

bk_status bk_mission_prepare(bk_mission *m) {
    bk_sketch_estimate(&m->transfer, &m->sketch);
    MPI_Bcast(&m->sketch, sizeof m->sketch / sizeof(double), MPI_DOUBLE, 0, m->comm);
    BK_TRY(cover_sky(m));
    BK_TRY(bk_mission_average(m));
    return cover_sky(m);
}

bk_status bk_mission_search(bk_mission *m) {
    return bk_transfer_chases(&m->transfer) ? bk_search_meetings(m) : bk_search_turns(m);
}

void bk_mission_free(bk_mission *m) {
    bk_result_destroy(&m->averaged);
    bk_result_destroy(&m->leader);
    bk_arena_free(&m->arena);
}

bk_status bk_mission_recall(bk_mission *m, const bk_candidate *candidate, bk_result **out) {
    int size = 1;
    MPI_Comm_size(m->comm, &size);
    if (size > 1 || !m->leader || m->leader->objective != candidate->objective)
        return bk_mission_try_coarse(m, candidate, m->comm, out);
    *out = m->leader;
    (*out)->comm = m->comm;
    m->leader = NULL;
    return BK_OK;
}

/* Where the solver's own choice of grids falls short, as it may beside a burn that is about to
 * vanish, a fine and even grid gets its turn. */
bk_status bk_mission_solve_last(bk_mission *m, const bk_trial *trial, bk_options options,
                                const bk_result *coarse, bk_result **out) {
    enum { EVEN_NODES = 16384, SEGMENT_NODES = 256 };
    bk_result *even = NULL;
    m->stage = NULL;
    bk_status status = bk_mission_try(m, trial, options, m->comm, out);
    if (status == BK_OK && (*out)->outcome != BK_SOLVED && !m->work.interrupted && !options.nodes &&
        (*out)->nodes < 4L * EVEN_NODES) {
        options.nodes = 8 * coarse->nodes > EVEN_NODES ? 8 * coarse->nodes : EVEN_NODES;
        if (!options.tolerance_given)
            options.tolerance = fmax(options.tolerance, BK_SWITCHING_TOLERANCE);
        if (!options.segments) options.segments = (int)(options.nodes / SEGMENT_NODES);
        status = bk_mission_try(m, trial, options, m->comm, &even);
    }
    if (even && even->outcome < (*out)->outcome) {
        bk_result_destroy(out);
        *out = even;
    } else {
        bk_result_destroy(&even);
    }
    return status;
}

bool bk_mission_shift(const bk_mission *m, double objective, double slope, double bend,
                      bk_trial *trial) {
    const double turns = trial->guessed_revolutions - fmin(fmax(slope / bend, -0.05), 0.05);
    const bool allowed =
        turns > m->transfer.revolutions.low && turns < m->transfer.revolutions.high;
    if (!(bend > 0) || !allowed || slope * slope / (2 * bend) < bk_mission_tolerance(m) * objective)
        return false;
    trial->revolutions.low = trial->revolutions.high = trial->guessed_revolutions = turns;
    return true;
}

/* The best number of turns moves a little as the grid grows. */
static bk_status polish(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        bk_result **result) {
    bk_trial moved = *trial;
    if ((*result)->outcome != BK_SOLVED ||
        !bk_mission_shift(m, (*result)->objective, bk_turn_slope(*result),
                          bk_search_bend(m, candidate), &moved))
        return BK_OK;
    bk_result *better = NULL;
    BK_TRY(bk_mission_try(m, &moved, bk_mission_options(m, *result), m->comm, &better));
    const bool improved = better->outcome == BK_SOLVED && better->objective < (*result)->objective;
    bk_result_destroy(improved ? result : &better);
    if (improved) *result = better, *trial = moved;
    return BK_OK;
}

/* A craft that can coast along with its planet may arrive on any day. That would leave the last
 * solve adrift, so the day of the coarse one is kept. */
static void fix_arrival(bk_transfer *transfer, const bk_result *coarse, bk_trial *trial) {
    const bk_interval allowed = transfer->duration;
    double seconds = fmax(coarse->phases->final[BK_T] * BK_DAY, allowed.low);
    if (seconds < allowed.low * (1 + 1e-4)) seconds = allowed.low;
    if (seconds > allowed.high * (1 - 1e-4)) seconds = allowed.high;
    transfer->duration = (bk_interval){seconds, seconds};
    bk_transfer_settle(transfer);
    const double gap = (transfer->to.fixed[BK_L] - transfer->from.nominal[BK_L]) / BK_TURN;
    trial->guessed_revolutions = gap + round(coarse->phases->duration / BK_TURN - gap);
    trial->revolutions.low = trial->revolutions.high = trial->guessed_revolutions;
}

/* From a coarse solution to the last one. */
static bk_status finish(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        const bk_result *coarse, bk_result **out) {
    if (m->transfer.eclipse) return bk_mission_sharpen(m, candidate, trial, coarse, out);
    if (bk_transfer_chases(&m->transfer) && m->transfer.least_fuel)
        fix_arrival(&m->transfer, coarse, trial);
    BK_TRY(bk_mission_solve_last(m, trial, bk_mission_options(m, coarse), coarse, out));
    return polish(m, candidate, trial, out);
}

/* Lets go of a start that the search held, if that converges to something better. */
static bk_status free_start(bk_mission *m, bk_trial *trial, bk_result **coarse) {
    bk_trial loose = *trial;
    loose.start_is_held = false;
    bk_options options = bk_mission_options(m, *coarse);
    options.nodes = (*coarse)->nodes;
    options.rough = true;
    options.most_steps = 40;
    options.checkpoint = NULL;
    bk_result *other = NULL;
    BK_TRY(bk_mission_try(m, &loose, options, m->comm, &other));
    const bool improved = bk_converged(other) && other->objective < (*coarse)->objective;
    bk_result_destroy(improved ? coarse : &other);
    if (improved) *coarse = other, *trial = loose;
    return BK_OK;
}

static bk_status refine(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        bk_result **out) {
    *trial = candidate->trial;
    BK_TRY(bk_mission_recall(m, candidate, out));
    if (!bk_converged(*out)) return BK_OK;
    if (trial->start_is_held) BK_TRY(free_start(m, trial, out));
    bk_result *coarse = *out;
    *out = NULL;
    const bk_status status = finish(m, candidate, trial, coarse, out);
    bk_result_destroy(&coarse);
    return status;
}

/* Goes on from a checkpoint or a stored result, with no search. */
static bk_status take_up(bk_mission *m, bk_trial *trial, bk_result **out) {
    const bk_result *guess = m->options->guess;
    bk_candidate chosen = {.revolutions = INFINITY, .slope = NAN};
    for (int i = 0; i < m->candidate_count; i++)
        if (fabs(m->candidates[i].revolutions - trial->guessed_revolutions) <
            fabs(chosen.revolutions - trial->guessed_revolutions))
            chosen = m->candidates[i];
    m->stage = NULL;
    if (m->transfer.eclipse) return bk_mission_sharpen(m, &chosen, trial, guess, out);
    BK_TRY(bk_mission_try(m, trial, bk_mission_options(m, guess), m->comm, out));
    return polish(m, &chosen, trial, out);
}

/* A stored result can only replace the search where the file leaves nothing to search for. */
static bk_status resume(bk_mission *m, bk_trial *trial, bk_result **out) {
    const bk_result *guess = m->options->guess;
    const double turns = m->transfer.revolutions.low;
    if (!guess->transfer.count)
        return BK_FAIL(m->error, BK_ERR_INPUT,
                       "the guess of a transfer must be the result of a transfer");
    if (turns != m->transfer.revolutions.high || m->transfer.to.kind == BK_PLANET ||
        !isnan(m->transfer.to.fixed[BK_L]) ||
        !(fabs(guess->phases->duration / BK_TURN - turns) < 0.05))
        return BK_OK;
    *trial = (bk_trial){.revolutions = m->transfer.revolutions, .guessed_revolutions = turns};
    return take_up(m, trial, out);
}

static bk_status fly(bk_mission *m, bk_trial *trial, bk_result **out) {
    enum { MOST_REFINED = 3 };
    BK_TRY(bk_mission_prepare(m));
    const bk_bookmark bookmark = bk_bookmark_read(m, trial);
    if (bookmark > BK_IN_SEARCH)
        BK_TRY(take_up(m, trial, out));
    else if (bookmark == BK_NO_BOOKMARK && m->options->guess)
        BK_TRY(resume(m, trial, out));
    if (*out && (bk_converged(*out) || m->work.interrupted)) return BK_OK;
    bk_result_destroy(out);
    m->candidate_count = 0;
    /* A search that is bound to fail would take long. */
    const bool doubtful = !m->averaged && m->sketch.revolutions > BK_FEW_TURNS;
    if (doubtful) BK_TRY(bk_mission_explain(m, out));
    if (*out) return BK_OK;
    BK_TRY(bk_mission_search(m));
    for (int i = 0; i < m->candidate_count && i < MOST_REFINED; i++) {
        if (i > 0 &&
            (bk_converged(*out) || m->work.interrupted || isinf(m->candidates[i].objective)))
            break;
        bk_result_destroy(out);
        const bk_transfer stated = m->transfer;
        BK_TRY(refine(m, &m->candidates[i], trial, out));
        m->transfer = stated;
    }
    return doubtful || bk_converged(*out) || isfinite(m->candidates->objective)
               ? BK_OK
               : bk_mission_explain(m, out);
}

/* The result names the transfer file as its input, and counts the work of every solve. */
static bk_status sign(bk_mission *m, const bk_problem *problem, bk_result *result) {
    bk_arena *arena = &result->arena;
    result->name = bk_arena_format(arena, "%s", problem->name);
    result->file = bk_arena_format(arena, "%s", problem->file);
    result->source = bk_arena_format(arena, "%s", problem->source);
    result->settings = BK_NEW(arena, const char *, problem->setting_count);
    for (int i = 0; result->settings && i < problem->setting_count; i++)
        result->settings[result->setting_count++] =
            bk_arena_format(arena, "%s", problem->settings[i]);
    result->fingerprint = bk_arena_format(arena, "%s", m->options->fingerprint);
    result->requested_nodes = m->options->nodes;
    result->requested_segments = m->options->segments;

    double work[] = {m->work.newton_iterations, m->work.krylov_iterations,
                     MPI_Wtime() - m->work.started};
    MPI_Allreduce(MPI_IN_PLACE, work, 3, MPI_DOUBLE, MPI_MAX, m->comm);
    result->newton_iterations = (int)work[0];
    result->krylov_iterations = (int)work[1];
    result->seconds = work[2];
    return bk_agree(m->comm, arena->failed ? BK_FAIL_MEMORY(m->error) : BK_OK, m->error);
}

typedef struct {
    bk_mission *mission;
    const bk_problem *problem;
    const bk_options *asked;
} checkpoint_relay;

/* Makes the iterate of one solve a checkpoint of the whole transfer. */
static bk_status relay_checkpoint(bk_result *iterate, void *context, bk_error *error) {
    const checkpoint_relay *relay = context;
    bk_mission *m = relay->mission;
    /* What follows a search that was cut short must not pass for the refining of its winner. */
    if (m->work.interrupted && iterate->checkpoint.count) return BK_OK;
    bk_bookmark_write(m, iterate);
    BK_TRY(bk_mission_report(m, iterate));
    BK_TRY(sign(m, relay->problem, iterate));
    return relay->asked->checkpoint(iterate, relay->asked->checkpoint_context, error);
}

bk_status bk_solve_transfer(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                            bk_result **out, bk_error *error) {
    bk_options own = *options;
    bk_mission m = {.transfer = *problem->transfer,
                    .options = &own,
                    .comm = comm,
                    .error = error,
                    .work.started = MPI_Wtime()};
    checkpoint_relay relay = {&m, problem, options};
    if (options->checkpoint)
        bk_options_set_checkpoint(&own, options->checkpoint_seconds, relay_checkpoint, &relay);
    bk_trial trial = {0};
    *out = NULL;
    bk_status status = fly(&m, &trial, out);
    if (status == BK_OK && !*out)
        status = BK_FAIL_AT(error, problem->file, 0,
                            "transfer.revolutions: the planet cannot be met in so many turns");
    if (status == BK_OK && m.work.interrupted && bk_converged(*out)) {
        (*out)->outcome = BK_INTERRUPTED;
        (*out)->message = "stopped before the best number of turns was certain";
    }
    if (status == BK_OK) status = bk_mission_report(&m, *out);
    if (status == BK_OK) status = sign(&m, problem, *out);
    if (status != BK_OK) bk_result_destroy(out);
    bk_mission_free(&m);
    return status;
}
