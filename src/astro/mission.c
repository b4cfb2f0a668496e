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

/* Solves again from *result, and replaces it. */
static bk_status advance(bk_mission *m, const bk_trial *trial, bk_options options,
                         bk_result **result) {
    bk_result *guess = *result;
    options.guess = guess;
    options.one_start = true;
    const bk_status status = bk_mission_try(m, trial, options, m->comm, result);
    bk_result_destroy(&guess);
    return status;
}

/* Narrows the edge of the shadow as the grid grows, and leaves the last step to the last solve. */
static bk_status sharpen(bk_mission *m, bk_trial *trial, bk_result **result) {
    if (!*result || !bk_converged(*result)) return BK_OK;
    const double turns = (*result)->phases->duration / BK_TURN;
    const double first = trial->shadow_width, last = bk_mission_last_width(m);
    const int stages = (int)ceil(log(first / last) / log(3));
    bk_options options = *m->options;
    options.rough = true;
    options.tolerance = bk_mission_tolerance(m);
    m->stage = "sharpen";
    for (int stage = 1; stage < stages && bk_converged(*result); stage++) {
        trial->shadow_width = first * pow(last / first, (double)stage / stages);
        options.nodes = (long)(turns * bk_shadow_width(1) / trial->shadow_width);
        BK_TRY(advance(m, trial, options, result));
    }
    if (bk_converged(*result)) trial->shadow_width = last;
    return BK_OK;
}

static bk_options last_options(const bk_mission *m) {
    bk_options options = *m->options;
    options.tolerance = bk_mission_tolerance(m);
    return options;
}

/* Where the solver's own choice of grids falls short, as it may beside a burn that is about to
 * vanish, a fine and even grid gets its turn. */
static bk_status solve_last(bk_mission *m, const bk_trial *trial, bk_result **result) {
    enum { EVEN_NODES = 16384, SEGMENT_NODES = 256 };
    bk_result *coarse = *result, *even = NULL;
    bk_options options = last_options(m);
    options.guess = coarse;
    options.one_start = true;
    bk_status status = bk_mission_try(m, trial, options, m->comm, result);
    if (status == BK_OK && (*result)->outcome != BK_SOLVED && !m->work.interrupted &&
        !options.nodes && (*result)->nodes < 4L * EVEN_NODES) {
        options.nodes = 8 * coarse->nodes > EVEN_NODES ? 8 * coarse->nodes : EVEN_NODES;
        if (!options.tolerance_given)
            options.tolerance = fmax(options.tolerance, BK_SWITCHING_TOLERANCE);
        if (!options.segments) options.segments = (int)(options.nodes / SEGMENT_NODES);
        status = bk_mission_try(m, trial, options, m->comm, &even);
    }
    if (even && even->outcome < (*result)->outcome) {
        bk_result_destroy(result);
        *result = even;
    } else {
        bk_result_destroy(&even);
    }
    bk_result_destroy(&coarse);
    return status;
}

/* The best number of turns moves a little as the grid grows. One step of Newton's method follows.
 */
static bk_status polish(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        bk_result **result) {
    const double bend = bk_search_bend(m, candidate), slope = bk_turn_slope(*result);
    const double turns = trial->guessed_revolutions - fmin(fmax(slope / bend, -0.05), 0.05);
    const bool allowed =
        turns > m->transfer.revolutions.low && turns < m->transfer.revolutions.high;
    bk_options options = last_options(m);
    if (!(bend > 0) || !allowed ||
        slope * slope / (2 * bend) < options.tolerance * (*result)->objective)
        return BK_OK;
    bk_trial moved = *trial;
    moved.revolutions.low = moved.revolutions.high = moved.guessed_revolutions = turns;
    options.guess = *result;
    options.one_start = true;
    bk_result *better = NULL;
    BK_TRY(bk_mission_try(m, &moved, options, m->comm, &better));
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

/* From a coarse solution in *out to the last one. */
static bk_status finish(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        bk_result **out) {
    if (bk_converged(*out) && bk_transfer_chases(&m->transfer) && m->transfer.least_fuel)
        fix_arrival(&m->transfer, *out, trial);
    if (m->transfer.eclipse) BK_TRY(sharpen(m, trial, out));
    m->stage = NULL;
    if (bk_converged(*out)) BK_TRY(solve_last(m, trial, out));
    return *out && (*out)->outcome == BK_SOLVED ? polish(m, candidate, trial, out) : BK_OK;
}

static bk_status refine(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                        bk_result **out) {
    *trial = candidate->trial;
    BK_TRY(bk_mission_recall(m, candidate, out));
    return finish(m, candidate, trial, out);
}

/* Finishes the solve that a checkpoint came from, and those that were to follow it. */
static bk_status take_up(bk_mission *m, bool sharpening, bk_trial *trial, bk_result **out) {
    bk_candidate chosen = {.revolutions = INFINITY, .slope = NAN};
    for (int i = 0; i < m->candidate_count; i++)
        if (fabs(m->candidates[i].revolutions - trial->guessed_revolutions) <
            fabs(chosen.revolutions - trial->guessed_revolutions))
            chosen = m->candidates[i];
    bk_options options = last_options(m);
    options.one_start = true;
    options.rough = sharpening;
    if (sharpening) options.nodes = options.guess->nodes;
    m->stage = sharpening ? "sharpen" : NULL;
    BK_TRY(bk_mission_try(m, trial, options, m->comm, out));
    if (sharpening) return finish(m, &chosen, trial, out);
    return (*out)->outcome == BK_SOLVED ? polish(m, &chosen, trial, out) : BK_OK;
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
    *trial = (bk_trial){m->transfer.revolutions, turns, .shadow_width = bk_mission_last_width(m)};
    bk_options options = last_options(m);
    options.one_start = true;
    m->stage = NULL;
    return bk_mission_try(m, trial, options, m->comm, out);
}

static bk_status fly(bk_mission *m, bk_trial *trial, bk_result **out) {
    enum { MOST_REFINED = 3 };
    BK_TRY(bk_mission_prepare(m));
    const bk_bookmark bookmark = bk_bookmark_read(m, trial);
    if (bookmark > BK_IN_SEARCH)
        BK_TRY(take_up(m, bookmark == BK_IN_SHARPENING, trial, out));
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
    BK_TRY(bk_mission_report(m, m->on_trial, iterate));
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
    if (status == BK_OK) status = bk_mission_report(&m, &trial, *out);
    if (status == BK_OK) status = sign(&m, problem, *out);
    if (status != BK_OK) bk_result_destroy(out);
    bk_mission_free(&m);
    return status;
}
