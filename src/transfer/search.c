#include "transfer/search.h"

#include "base/error.h"

#include <stdio.h>

/* A longer flight starts compressed to no more than the second of these, and grows by the third. */
static const double FEWEST_TO_COMPRESS = 2, COARSEST_TURNS = 48, GROWTH = 4;
/* A shorter one has no slow drift to speak of, so each of its spans starts cold. */
static const double FEW_TURNS = 6;
/* Beyond this, the ends and single turns weigh little, so fewer spans are tried. */
static const double MANY_TURNS = 500;
/* The search does not depend on the tolerance that was asked, so neither does its winner. */
static const double COARSE_TOLERANCE = 1e-3, RANKING_TOLERANCE = 1e-4, SEARCH_TOLERANCE = 1e-6;
/* A span whose multipliers outgrow those of the compressed flight so far is too short. */
static const double MULTIPLIER_GROWTH = 15;
/* Two spans this close are in the same dip. */
static const double SAME_DIP = 0.03 * BK_TURN;

typedef struct {
    bk_search *search;
    bk_solution base, trial, *best;
    bool has_base;
    double best_objective; /* of `best`, which a resumed search may have yet to find again */
} walk;

static double clamp(double x, bk_interval range) { return fmin(fmax(x, range.low), range.high); }

/* The span nearest to `wanted` that ends at the same longitude as `like`. */
static double in_phase(double wanted, double like) {
    return like + BK_TURN * round((wanted - like) / BK_TURN);
}

/* The span of the true flight that a compressed one stands for. */
static double true_span(const bk_transfer_model *model, const bk_solution *s) {
    return s->extremal.free[BK_FREE_SPAN] * s->extremal.free[BK_FREE_COMPRESSION] *
           model->dynamics.units[BK_COMPRESSION];
}

/* Lets the last longitude go to the nearest good place on the orbit. */
static bk_status choose_phase(walk *w) {
    bk_search *search = w->search;
    const double span = w->base.extremal.free[BK_FREE_SPAN];
    bk_freedom *freedom = &search->model->system.freedoms[BK_FREE_SPAN];
    freedom->low = span - M_PI, freedom->high = span + M_PI;
    w->trial.resolution = w->base.resolution;
    BK_TRY(bk_extremal_copy(&w->base.extremal, &w->trial.extremal, search->adapter->error));
    BK_TRY(bk_adapt_descend(search->adapter, COARSE_TOLERANCE, &w->trial));
    if (bk_solution_converged(&w->trial)) bk_solution_swap(&w->base, &w->trial);
    return BK_OK;
}

/* Solves with the span held and the compression free. */
static bk_status solve_level(walk *w, double span, double held, double tolerance) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    snprintf(search->trying, sizeof search->trying, "%.0f turns in place of %.0f", held / BK_TURN,
             span / BK_TURN);
    bk_transfer_model_compress(model, span / held, true);
    bk_transfer_model_hold_span(model, held);
    bk_freedom *compression = &model->system.freedoms[BK_FREE_COMPRESSION];
    compression->low = fmax(compression->low, model->spans.low / span);
    compression->high = fmin(compression->high, model->spans.high / span);
    BK_TRY(w->has_base ? bk_start_stretched(model, search->adapter, &w->base, held, &w->trial)
                       : bk_start_cold(model, search->adapter, held, &w->trial));
    BK_TRY(bk_adapt_descend(search->adapter, COARSE_TOLERANCE, &w->trial));
    BK_TRY(bk_adapt_refine(search->adapter, tolerance, true, &w->trial));
    w->has_base = w->trial.extremal.flown && w->trial.state.outcome != BK_DESCENT_ASTRAY &&
                  w->trial.state.infeasibility < COARSE_TOLERANCE &&
                  w->trial.state.decrease < COARSE_TOLERANCE;
    if (w->has_base) bk_solution_swap(&w->base, &w->trial);
    return BK_OK;
}

/* No turn of the wider orbit may spend more than this share of its speed. */
static double most_compression(const bk_transfer_model *model) {
    const double share = 0.2;
    const bk_transfer *t = &model->transfer;
    const double a = fmax(bk_semi_major_axis(t->from.nominal), bk_semi_major_axis(t->to.nominal)) /
                     model->dynamics.length;
    return share / (BK_TURN * a * a * model->dynamics.thrust);
}

/* Goes to ever more turns until the compression is about one. That finds the count of turns as if
 * it need not be whole. A level that fails may have been too coarse, or its span too short, so a
 * finer one starts cold. */
static bk_status solve_compressed(walk *w, double *span) {
    enum { MOST_COLD_STARTS = 3 };
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    const bool phase_is_free = !bk_transfer_is_anchored(&model->transfer) &&
                               model->spans.high - model->spans.low > BK_TURN;
    double phase = model->spans.low, turns = *span / BK_TURN;
    while (turns > COARSEST_TURNS) turns /= GROWTH;
    turns = fmin(fmax(turns, *span / BK_TURN / most_compression(model)), *span / BK_TURN);
    search->stage = "average";
    for (int cold_starts = 0;
         !search->stopped && (w->has_base || cold_starts < MOST_COLD_STARTS);) {
        const bool is_cold = !w->has_base, is_whole = turns * sqrt(GROWTH) > *span / BK_TURN;
        const bool last = (is_whole && !is_cold) || turns > MANY_TURNS;
        const double held = fmax(in_phase(is_whole ? *span : BK_TURN * turns, phase), BK_TURN);
        BK_TRY(solve_level(w, *span, held, last ? RANKING_TOLERANCE : 10 * COARSE_TOLERANCE));
        cold_starts += is_cold;
        if (!w->has_base) {
            if (is_cold && is_whole && (model->transfer.least_fuel || *span >= model->spans.high))
                break;
            if (is_cold && is_whole) *span = clamp(sqrt(GROWTH) * *span, model->spans);
            turns *= is_cold ? sqrt(GROWTH) : 1;
            continue;
        }
        if (phase_is_free && !last && GROWTH * turns < MANY_TURNS && !search->stopped)
            BK_TRY(choose_phase(w));
        *span = clamp(true_span(model, &w->base), model->spans);
        phase = w->base.extremal.free[BK_FREE_SPAN];
        turns = GROWTH * held / BK_TURN;
        if (last) break;
    }
    return BK_OK;
}

/* Where the descent seems to be going. */
static double foreseen(const bk_descent_state *state) {
    return state->merit - state->standing.surcharge - state->decrease;
}

/* The step's model is believed to within a few times the decrease that it foresees, and less so if
 * it is damped or the last step was cut. Outside a dip it says nothing for some steps. */
bool bk_search_gives_up(const bk_search *search, const bk_extremal *iterate,
                        const bk_descent_state *state) {
    enum { PATIENCE = 12 };
    for (int i = 0; i < search->model->system.condition_count; i++)
        if (fabs(iterate->multipliers[i]) > search->most_multiplier) return true;
    if (isinf(search->to_beat) || (!state->is_in_dip && state->steps < PATIENCE)) return false;
    const bool is_regular = state->is_in_dip && !state->is_damped && state->length == 1;
    const double doubt = (is_regular ? 3 : 10) * state->decrease + pow(state->infeasibility, 2);
    return foreseen(state) - (state->steps < 4 * PATIENCE ? doubt : 0) >
           search->to_beat * (1 - SEARCH_TOLERANCE / 2);
}

static bk_status solve_warm(walk *w, const bk_trial *trial) {
    bk_search *search = w->search;
    bk_solution *s = &w->trial;
    const bk_solution *like = isfinite(w->best_objective) ? w->best : &w->base;
    BK_TRY(bk_start_stretched(search->model, search->adapter, like, trial->start, s));
    search->most_multiplier = MULTIPLIER_GROWTH;
    for (int i = 0; i < search->model->system.condition_count; i++)
        search->most_multiplier =
            fmax(search->most_multiplier, MULTIPLIER_GROWTH * fabs(s->extremal.multipliers[i]));
    BK_TRY(bk_adapt_descend(search->adapter, SEARCH_TOLERANCE, s));
    search->most_multiplier = INFINITY;
    return BK_OK;
}

/* Under a large dither the objective says little, so no descent is given up for it. But one that
 * has come to the same dip as an earlier trial goes no further. */
static bk_status solve_cold(walk *w, bk_trial *trial) {
    bk_search *search = w->search;
    const bool switches = search->model->system.switches;
    const double to_beat = search->to_beat;
    bk_solution *s = &w->trial;
    if (switches) search->to_beat = INFINITY;
    BK_TRY(bk_start_cold(search->model, search->adapter, trial->start, s));
    BK_TRY(bk_adapt_descend(search->adapter, switches ? COARSE_TOLERANCE : SEARCH_TOLERANCE, s));
    if (switches && bk_solution_converged(s)) {
        trial->dithered_span = s->extremal.free[BK_FREE_SPAN];
        for (const bk_trial *t = search->trials; t < search->trials + search->trial_count; t++)
            if (t->start != trial->start &&
                fabs(t->dithered_span - trial->dithered_span) < SAME_DIP && isfinite(t->objective))
                s->state.outcome = BK_DESCENT_STALLED;
    }
    BK_TRY(bk_adapt_refine(search->adapter, SEARCH_TOLERANCE, false, s));
    search->to_beat = to_beat;
    return BK_OK;
}

static bk_status solve_from(walk *w, bk_trial *trial) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    bk_solution *s = &w->trial;
    snprintf(search->trying, sizeof search->trying, "%.2f turns", trial->start / BK_TURN);
    if (bk_transfer_is_anchored(&model->transfer)) bk_transfer_model_hold_span(model, trial->start);
    BK_TRY(w->has_base ? solve_warm(w, trial) : solve_cold(w, trial));
    const bool converged = bk_solution_converged(s);
    const bool near = s->state.outcome == BK_DESCENT_DROPPED && s->state.is_in_dip;
    trial->span = s->extremal.free[BK_FREE_SPAN];
    trial->objective = converged ? foreseen(&s->state)
                       : near    ? fmax(foreseen(&s->state), search->to_beat * (1 + 1e-12))
                                 : INFINITY;
    const bool wins = converged && trial->objective < w->best_objective;
    if (wins) w->best_objective = trial->objective;
    if (wins || (isinf(w->best_objective) && s->extremal.flown)) bk_solution_swap(w->best, s);
    return BK_OK;
}

/* Whether a trial started at this span, or came to rest there. */
static bool is_tried(const bk_search *search, double span, double spacing) {
    for (const bk_trial *t = search->trials; t < search->trials + search->trial_count; t++)
        if (fabs(t->start - span) < 0.3 * spacing ||
            (isfinite(t->objective) && fabs(t->span - span) < 0.3 * spacing))
            return true;
    return false;
}

/* The best trial so far, or NULL. A later one must be better by more than the search can tell. */
static const bk_trial *leader(const bk_search *search) {
    const bk_trial *best = NULL;
    for (const bk_trial *t = search->trials; t < search->trials + search->trial_count; t++)
        if (t->objective < (best ? best->objective * (1 - SEARCH_TOLERANCE) : INFINITY)) best = t;
    return best;
}

/* Tries a span, unless it is within `spacing` of being ruled out or tried. */
static bk_status try_span(walk *w, double span, double spacing) {
    bk_search *search = w->search;
    const double start = clamp(span, search->model->spans);
    const double least = bk_transfer_is_anchored(&search->model->transfer) ? 0 : spacing / 4;
    if (search->stopped || search->trial_count == BK_MOST_TRIALS || !(start > least) ||
        fabs(start - span) > 0.9 * spacing || is_tried(search, start, spacing))
        return BK_OK;
    bk_trial *trial = &search->trials[search->trial_count];
    *trial = (bk_trial){.start = start};
    search->to_beat = leader(search) ? leader(search)->objective : INFINITY;
    BK_TRY(solve_from(w, trial));
    search->trial_count += !search->stopped;
    return BK_OK;
}

/* The offsets from the best span so far at which to start: `count` steps of `spacing` each way. */
typedef struct {
    double spacing;
    int count;
} pattern;

/* 0, 1, -1, 2, -2 and so on. */
static int outward(int n) { return n % 2 ? (n + 1) / 2 : -n / 2; }

/* Goes on in ever longer strides while they gain. */
static bk_status stride_on(walk *w, double stride, double spacing) {
    for (const bk_trial *before = NULL; before != leader(w->search);) {
        before = leader(w->search);
        BK_TRY(try_span(w, before->span + stride, spacing));
        stride *= 2;
    }
    return BK_OK;
}

/* Lays the pattern about the leader, until that keeps its lead. The same move twice in a row shows
 * a long slope. */
static bk_status search_pattern(walk *w, pattern p) {
    const bk_trial *centre = NULL;
    double move = 0, move_before = 0;
    while (centre != leader(w->search)) {
        centre = leader(w->search);
        for (int n = 1; n <= 2 * p.count && centre == leader(w->search); n++) {
            move = -outward(n) * p.spacing;
            BK_TRY(try_span(w, centre->span + move, p.spacing));
        }
        if (centre != leader(w->search) && move == move_before && p.spacing == BK_TURN)
            BK_TRY(stride_on(w, 2 * move, p.spacing));
        move_before = move;
    }
    return BK_OK;
}

/* Tries the span that the compressed flight stands for, and the nearest that ends where that one
 * does. Between round orbits only the first may be near enough, and between eccentric ones only the
 * second. It goes further out until some span can be flown. Then it looks for the best place on the
 * orbit at which to end, and for the best count of whole turns. */
static bk_status walk_spans(walk *w, double likeliest) {
    enum { MOST_FAILURES = 4 };
    bk_search *search = w->search;
    const bk_interval spans = search->model->spans;
    const bool anchored = bk_transfer_is_anchored(&search->model->transfer);
    const bool is_long = likeliest > BK_TURN * MANY_TURNS;
    const pattern turns = {BK_TURN, is_long ? 1 : 2};
    const pattern phases = is_long       ? (pattern){M_PI, 1}
                           : w->has_base ? (pattern){M_PI / 2, 2}
                                         : (pattern){fmin(M_PI / 2, likeliest / 2), 4};
    const double step = anchored || w->has_base ? BK_TURN : phases.spacing;
    if (!anchored && w->has_base) BK_TRY(try_span(w, likeliest, phases.spacing));
    if (anchored || w->has_base)
        likeliest = in_phase(likeliest, anchored ? spans.low : w->base.extremal.free[BK_FREE_SPAN]);
    likeliest = clamp(likeliest, spans);
    if (!is_long) BK_TRY(try_span(w, likeliest, fmin(step, phases.spacing)));
    for (int n = 0; n <= 2 * MOST_FAILURES && !leader(search); n++)
        BK_TRY(try_span(w, likeliest + outward(n) * step, step));
    for (const bk_trial *before = NULL; before != leader(search);) {
        if (!anchored && !(is_long && before)) BK_TRY(search_pattern(w, phases));
        before = leader(search);
        if (anchored || w->has_base) BK_TRY(search_pattern(w, turns));
    }
    return BK_OK;
}

/* The best trial of a resumed search may be one whose flight was not kept. */
static bk_status recall_best(walk *w) {
    bk_search *search = w->search;
    bk_trial best = leader(search) ? *leader(search) : (bk_trial){.objective = INFINITY};
    search->to_beat = INFINITY;
    return best.objective < w->best_objective && !search->stopped ? solve_from(w, &best) : BK_OK;
}

/* Its flight becomes the first trial. */
static bk_status try_dash(walk *w) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    search->stage = "search";
    BK_TRY(bk_search_dash(search, w->best));
    const double span = w->best->extremal.free[BK_FREE_SPAN],
                 objective = bk_solution_objective(w->best);
    bk_transfer_model_compress(model, 1, false);
    bk_transfer_model_free_span(model);
    if (!bk_solution_converged(w->best) || clamp(span, model->spans) != span) {
        w->best->state.outcome = BK_DESCENT_STALLED;
        return BK_OK;
    }
    search->trials[0] = (bk_trial){span, span, w->best_objective = objective, 0};
    search->trial_count = 1;
    return BK_OK;
}

static bk_status search_turns(walk *w) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    double span = clamp(BK_TURN * model->sketch.revolutions, model->spans);
    const bk_transfer *t = &model->transfer;
    if (BK_TURN * model->sketch.revolutions < BK_DASH / 2 && !search->trial_count &&
        !model->system.switches && !t->eclipse && !bk_transfer_is_anchored(t) &&
        model->orbit_conditions == model->system.condition_count) {
        BK_TRY(try_dash(w));
        if (search->stopped) return BK_OK;
    }
    if (span > BK_TURN * FEWEST_TO_COMPRESS) {
        BK_TRY(solve_compressed(w, &span));
        if ((!w->has_base && span > BK_TURN * COARSEST_TURNS) || search->stopped) {
            bk_solution_swap(w->best, w->has_base ? &w->base : &w->trial);
            w->best->state.outcome = BK_DESCENT_STALLED;
            return BK_OK;
        }
        w->has_base &= span > BK_TURN * FEW_TURNS;
    }
    search->stage = "search";
    bk_transfer_model_compress(model, 1, false);
    bk_transfer_model_free_span(model);
    BK_TRY(walk_spans(w, span));
    return recall_best(w);
}

bk_status bk_search_turns(bk_search *search, bk_solution *best) {
    MPI_Comm comm = best->extremal.comm;
    walk w = {search, .base.extremal.comm = comm, .trial.extremal.comm = comm, .best = best,
              .best_objective = INFINITY};
    const bk_status status = search_turns(&w);
    bk_extremal_free(&w.base.extremal);
    bk_extremal_free(&w.trial.extremal);
    return status;
}

void bk_search_conclude(bk_search *search, const bk_solution *winner) {
    const double span = winner->extremal.free[BK_FREE_SPAN];
    search->stage = "sharpen";
    search->to_beat = INFINITY;
    snprintf(search->trying, sizeof search->trying, "%.2f turns", span / BK_TURN);
    if (bk_transfer_is_anchored(&search->model->transfer))
        bk_transfer_model_hold_span(search->model, span);
}

bk_status bk_search_sharpen(bk_search *search, double tolerance, bk_solution *solution) {
    bk_search_conclude(search, solution);
    return bk_adapt_refine(search->adapter, tolerance, false, solution);
}
