/* From the search's smoothed shadows to sharp ones. Each solve takes its edges from the one before,
 * until they stay where they are. */
#include "astro/search.h"
#include "astro/shadows.h"
#include "base/error.h"

enum { MOST_ROUGH_SOLVES = 8, MOST_LAST_SOLVES = 3, MOST_SHIFTS = 4, MOST_RAISES = 3 };

/* A solution with its shadows. */
typedef struct {
    bk_result *result; /* NULL where the flight is of the caller's solution */
    bk_flight flight;
    bk_edges edges;
    double edge_error; /* the share of its longitudes that its solve had on the wrong side */
} shaded;

static void discard(shaded *s) {
    bk_arena_free(&s->flight.arena);
    bk_result_destroy(&s->result);
    *s = (shaded){0};
}

static bk_status find_shadows(bk_mission *m, const bk_result *result, shaded *s) {
    s->flight = (bk_flight){.result = result, .transfer = m->transfer, .sky = m->sky};
    return bk_shadows_find(&s->flight, &s->edges, m->error);
}

/* Nodes a turn. The two edges take some of their own. */
static double density(const bk_mission *m) { return fmax(bk_mission_density(m), 30); }

/* Solves with the edges of `from`. The caller discards *to. */
static bk_status solve_sharp(bk_mission *m, bk_trial trial, shaded *from, bool rough, shaded *to) {
    const bk_result *guess = from->flight.result;
    const double start = guess->phases->start, length = BK_TURN * trial.guessed_revolutions;
    bk_schedule schedule;
    BK_TRY(bk_shadows_tabulate(&from->flight, &from->edges, start + length,
                               (bk_gain_shape){0.6 / sqrt(density(m)), m->grazing}, &schedule,
                               m->error));
    schedule.damping = m->damping;
    trial.schedule = &schedule;
    double *breaks = BK_NEW(&from->flight.arena, double, from->edges.count);
    BK_TRY(bk_mission_agree(m, breaks ? BK_OK : BK_FAIL_MEMORY(m->error)));
    for (int i = 0; i < from->edges.count; i++)
        breaks[i] = (from->edges.longitudes[i] - start) / length;

    bk_options options = bk_mission_options(m, guess);
    /* A last solve refines its first mesh, and the edges that it gets should be as good as that. */
    double nodes = fmax(density(m) * trial.guessed_revolutions, 65) * (rough ? 1.6 : 1);
    if (options.nodes) nodes = fmin(nodes, (double)options.nodes);
    options.breaks = (bk_breaks){from->edges.count, breaks, (long)nodes};
    options.fingerprint[0] = 0; /* a checkpoint has other edges, so it is only a guess */
    options.rough = rough;
    if (rough) options.most_steps = 45;
    options.close_guess = from->result != NULL;
    m->stage = "sharpen";
    BK_TRY(rough ? bk_mission_try(m, &trial, options, m->comm, &to->result)
                 : bk_mission_solve_last(m, &trial, options, guess, &to->result));
    if (!bk_converged(to->result)) return BK_OK;
    BK_TRY(find_shadows(m, to->result, to));
    to->edge_error = bk_shadows_differ(&from->edges, &to->edges, start, start + length) / length;
    return BK_OK;
}

/* A grazing shadow may come and go from one solve to the next, as each overshoots the last. The
 * optimum lies between the two. Such edges then get less say, and what that may cost is noted. */
static void hold_back(bk_mission *m, const bk_result *before, const bk_result *now) {
    m->grazing = 0.08; /* any more would also cut the edges of a full shadow at a high orbit */
    m->grazing_error = fmax(m->grazing_error, fabs(now->objective / before->objective - 1) / 2);
}

/* Solves again and again, until the edges move by less than `aim` or a solve fails. */
static bk_status settle_edges(bk_mission *m, const bk_trial *trial, shaded *from, bool rough,
                              double aim, shaded *to) {
    BK_TRY(solve_sharp(m, *trial, from, rough, to));
    for (int left = (rough ? MOST_ROUGH_SOLVES : MOST_LAST_SOLVES) - 1;
         left > 0 && bk_converged(to->result) && to->edge_error > aim; left--) {
        shaded before = *to;
        *to = (shaded){0};
        const bk_status status = solve_sharp(m, *trial, &before, rough, to);
        const bool swings = bk_converged(to->result) &&
                            to->edge_error > fmax(bk_mission_tolerance(m), before.edge_error / 3);
        if (swings) m->damping = fmin(2 * m->damping + 0.05, 0.4);
        /* Holding back moves the solution, which the few last solves could not follow. */
        if (swings && rough) hold_back(m, before.result, to->result);
        discard(&before);
        BK_TRY(status);
    }
    return BK_OK;
}

/* The objective's derivative by the revolutions is a turn times the last Hamiltonian. */
static double final_slope(const bk_result *result) {
    const bk_segment *last = &result->segments[result->segment_count - 1];
    double h =
        last->values ? bk_segment_row(last, bk_row_hamiltonian(result->phases))[last->degree] : 0;
    MPI_Bcast(&h, 1, MPI_DOUBLE, last->rank, result->comm);
    return BK_TURN * h;
}

/* The best number of turns moves a little as the edges sharpen. The secant method follows it. */
static bk_status shift_turns(bk_mission *m, double bend, double aim, bk_trial *trial,
                             shaded *best) {
    for (int shift = 0; shift < MOST_SHIFTS; shift++) {
        const double slope = final_slope(best->result);
        bk_trial moved = *trial;
        if (!bk_mission_shift(m, best->result->objective, slope, bend, &moved)) break;
        shaded other = {0};
        const bk_status status = settle_edges(m, &moved, best, true, aim, &other);
        const bool converged = status == BK_OK && bk_converged(other.result);
        const bool improved = converged && other.result->objective < best->result->objective;
        if (converged)
            bend = (final_slope(other.result) - slope) /
                   (moved.guessed_revolutions - trial->guessed_revolutions);
        discard(improved ? best : &other);
        if (improved) *best = other, *trial = moved;
        if (!converged) return status;
    }
    return BK_OK;
}

/* The smoothed shadows may have cost less thrust than the sharp ones, and the turns that were
 * enough for them may then be too few. */
static bk_status leave_smooth(bk_mission *m, double aim, bk_trial *trial, shaded *smooth,
                              shaded *rough) {
    BK_TRY(settle_edges(m, trial, smooth, true, aim, rough));
    const double step = isnan(m->transfer.to.fixed[BK_L]) ? 0.25 : 1;
    for (int i = 0; i < MOST_RAISES && !bk_converged(rough->result) && !m->work.interrupted; i++) {
        const double turns = trial->guessed_revolutions + step * (1 << i);
        if (turns > m->transfer.revolutions.high) break;
        trial->revolutions.low = trial->revolutions.high = trial->guessed_revolutions = turns;
        discard(rough);
        BK_TRY(settle_edges(m, trial, smooth, true, aim, rough));
    }
    return BK_OK;
}

bk_status bk_mission_sharpen(bk_mission *m, const bk_candidate *candidate, bk_trial *trial,
                             const bk_result *coarse, bk_result **out) {
    const double tolerance = bk_mission_tolerance(m), aim = 50 * tolerance;
    const double last_aim = m->options->tolerance_given ? tolerance : BK_EDGE_TOLERANCE / 5;
    if (trial->revolutions.low < trial->revolutions.high || isnan(m->transfer.from.fixed[BK_L]))
        trial->guessed_revolutions = coarse->phases->duration / BK_TURN;
    trial->revolutions.low = trial->revolutions.high = trial->guessed_revolutions;
    m->grazing = 0.02;
    m->grazing_error = m->damping = 0;
    shaded smooth = {0}, rough = {0}, last = {0};
    bk_status status = find_shadows(m, coarse, &smooth);
    if (status == BK_OK) status = leave_smooth(m, aim, trial, &smooth, &rough);
    discard(&smooth);
    if (status == BK_OK && bk_converged(rough.result))
        status = shift_turns(m, bk_search_bend(m, candidate), aim, trial, &rough);
    if (status == BK_OK && bk_converged(rough.result))
        status = settle_edges(m, trial, &rough, false, last_aim, &last);
    shaded *outcome = last.result ? &last : &rough;
    m->edge_error = outcome->edge_error;
    *out = outcome->result;
    outcome->result = NULL;
    discard(&rough);
    discard(&last);
    return status;
}
