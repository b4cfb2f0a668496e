#include "transfer/search.h"

#include "base/error.h"
#include "base/parameters.h"

#include <stdio.h>

typedef struct {
    bk_search *search;
    bk_solution base, trial, *best;
    bool has_base;
    double best_objective; /* of `best`, which a resumed search may have yet to find again */
} walk;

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
    BK_TRY(bk_adapt_descend(search->adapter, BK_COARSE_TOLERANCE, &w->trial));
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
    BK_TRY(bk_adapt_descend(search->adapter, BK_COARSE_TOLERANCE, &w->trial));
    BK_TRY(bk_adapt_refine(search->adapter, tolerance, true, &w->trial));
    w->has_base = w->trial.extremal.flown && w->trial.state.outcome != BK_END_ASTRAY &&
                  w->trial.state.infeasibility < BK_COARSE_TOLERANCE &&
                  w->trial.state.decrease < BK_COARSE_TOLERANCE;
    if (w->has_base) bk_solution_swap(&w->base, &w->trial);
    return BK_OK;
}

static double most_compression(const bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    const double a = fmax(bk_semi_major_axis(t->from.nominal), bk_semi_major_axis(t->to.nominal)) /
                     model->dynamics.length;
    return BK_MOST_SPEED_A_TURN / (BK_TURN * a * a * model->dynamics.thrust);
}

/* Goes to ever more turns until the compression is about one. That finds the count of turns as if
 * it need not be whole. A level that fails may have been too coarse, or its span too short, so a
 * finer one starts cold. */
static bk_status solve_compressed(walk *w, double *span) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    const bool phase_is_free = !bk_transfer_is_anchored(&model->transfer) &&
                               model->spans.high - model->spans.low > BK_TURN;
    double phase = model->spans.low, turns = *span / BK_TURN;
    while (turns > BK_COARSEST_TURNS) turns /= BK_TURNS_GROWTH;
    turns = fmin(fmax(turns, *span / BK_TURN / most_compression(model)), *span / BK_TURN);
    search->stage = "average";
    for (int cold_starts = 0; !search->adapter->log->interrupted &&
                              (w->has_base || cold_starts < BK_MOST_COLD_STARTS);) {
        const bool is_cold = !w->has_base,
                   is_whole = turns * sqrt(BK_TURNS_GROWTH) > *span / BK_TURN;
        const bool last = (is_whole && !is_cold) || turns > BK_MANY_TURNS;
        const double held = fmax(bk_in_phase(is_whole ? *span : BK_TURN * turns, phase), BK_TURN);
        BK_TRY(solve_level(w, *span, held, last ? BK_RANKING_TOLERANCE : 10 * BK_COARSE_TOLERANCE));
        cold_starts += is_cold;
        if (!w->has_base) {
            if (is_cold && is_whole && (model->transfer.least_fuel || *span >= model->spans.high))
                break;
            if (!bk_fall_back(search->adapter->log, BK_FALLBACK_COLD_START)) break;
            if (is_cold && is_whole) *span = bk_clamp(sqrt(BK_TURNS_GROWTH) * *span, model->spans);
            turns *= is_cold ? sqrt(BK_TURNS_GROWTH) : 1;
            continue;
        }
        if (phase_is_free && !last && BK_TURNS_GROWTH * turns < BK_MANY_TURNS &&
            !search->adapter->log->interrupted)
            BK_TRY(choose_phase(w));
        *span = bk_clamp(true_span(model, &w->base), model->spans);
        phase = w->base.extremal.free[BK_FREE_SPAN];
        turns = BK_TURNS_GROWTH * held / BK_TURN;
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
    for (int i = 0; i < search->model->system.condition_count; i++)
        if (fabs(iterate->multipliers[i]) > search->most_multiplier) return true;
    if (isinf(search->to_beat) || (!state->is_in_dip && state->steps < BK_PATIENCE)) return false;
    const bool is_regular = state->is_in_dip && !state->is_damped && state->length == 1;
    const double doubt = (is_regular ? 3 : 10) * state->decrease + pow(state->infeasibility, 2);
    return foreseen(state) - (state->steps < 4 * BK_PATIENCE ? doubt : 0) >
           search->to_beat * (1 - BK_SEARCH_TOLERANCE / 2);
}

static bk_status solve_warm(walk *w, const bk_trial *trial) {
    bk_search *search = w->search;
    bk_solution *s = &w->trial;
    const bk_solution *like = isfinite(w->best_objective) ? w->best : &w->base;
    BK_TRY(bk_start_stretched(search->model, search->adapter, like, trial->start, s));
    search->most_multiplier = BK_MULTIPLIER_GROWTH;
    for (int i = 0; i < search->model->system.condition_count; i++)
        search->most_multiplier =
            fmax(search->most_multiplier, BK_MULTIPLIER_GROWTH * fabs(s->extremal.multipliers[i]));
    BK_TRY(bk_adapt_descend(search->adapter, BK_SEARCH_TOLERANCE, s));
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
    BK_TRY(
        bk_adapt_descend(search->adapter, switches ? BK_COARSE_TOLERANCE : BK_SEARCH_TOLERANCE, s));
    if (switches && bk_solution_converged(s)) {
        trial->dithered_span = s->extremal.free[BK_FREE_SPAN];
        for (const bk_trial *t = search->tried.items; t < search->tried.items + search->tried.count;
             t++)
            if (t->start != trial->start &&
                fabs(t->dithered_span - trial->dithered_span) < BK_SAME_DIP * BK_TURN &&
                isfinite(t->objective))
                s->state.outcome = BK_END_STALLED;
    }
    BK_TRY(bk_adapt_refine(search->adapter, BK_SEARCH_TOLERANCE, false, s));
    search->to_beat = to_beat;
    return BK_OK;
}

static bk_status solve_from(void *context, double to_beat, bk_trial *trial) {
    walk *w = context;
    w->search->to_beat = to_beat;
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    bk_solution *s = &w->trial;
    snprintf(search->trying, sizeof search->trying, "%.2f turns", trial->start / BK_TURN);
    if (bk_transfer_is_anchored(&model->transfer)) bk_transfer_model_hold_span(model, trial->start);
    BK_TRY(w->has_base ? solve_warm(w, trial) : solve_cold(w, trial));
    const bool converged = bk_solution_converged(s);
    const bool near = s->state.outcome == BK_END_DROPPED && s->state.is_in_dip;
    trial->span = s->extremal.free[BK_FREE_SPAN];
    trial->objective = converged ? foreseen(&s->state)
                       : near    ? fmax(foreseen(&s->state), search->to_beat * (1 + 1e-12))
                                 : INFINITY;
    const bool wins = converged && trial->objective < w->best_objective;
    if (wins) w->best_objective = trial->objective;
    if (wins || (isinf(w->best_objective) && s->extremal.flown)) bk_solution_swap(w->best, s);
    return BK_OK;
}

/* The best trial of a resumed search may be one whose flight was not kept. */
static bk_status recall_best(walk *w) {
    bk_search *search = w->search;
    bk_trial best =
        bk_leader(&search->tried) ? *bk_leader(&search->tried) : (bk_trial){.objective = INFINITY};
    return best.objective < w->best_objective && !search->adapter->log->interrupted
               ? solve_from(w, INFINITY, &best)
               : BK_OK;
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
    if (!bk_solution_converged(w->best) || bk_clamp(span, model->spans) != span) {
        w->best->state.outcome = BK_END_STALLED;
        return BK_OK;
    }
    search->tried.items[0] = (bk_trial){span, span, w->best_objective = objective, 0};
    search->tried.count = 1;
    return BK_OK;
}

static bk_status search_turns(walk *w) {
    bk_search *search = w->search;
    bk_transfer_model *model = search->model;
    double span = bk_clamp(BK_TURN * model->rough_size.revolutions, model->spans);
    const bk_transfer *t = &model->transfer;
    if (model->rough_size.revolutions < BK_MOST_DASH_TURNS && !search->tried.count &&
        !model->system.switches && !t->eclipse && !bk_transfer_is_anchored(t) &&
        !bk_transfer_chases(t) && model->wait == 0 &&
        model->orbit_conditions == model->system.condition_count) {
        BK_TRY(try_dash(w));
        if (search->adapter->log->interrupted) return BK_OK;
    }
    /* The last turn of an escape is like no other, so it cannot be compressed. */
    if (t->to.kind == BK_ESCAPE) {
        BK_TRY(bk_start_escape(model, search->adapter, &span, &w->trial));
    } else if (span > BK_TURN * BK_FEWEST_TO_COMPRESS) {
        BK_TRY(solve_compressed(w, &span));
        if ((!w->has_base && span > BK_TURN * BK_COARSEST_TURNS) ||
            search->adapter->log->interrupted) {
            bk_solution_swap(w->best, w->has_base ? &w->base : &w->trial);
            w->best->state.outcome = BK_END_STALLED;
            return BK_OK;
        }
        w->has_base &= span > BK_TURN * BK_FEW_TURNS;
    }
    search->stage = "search";
    bk_transfer_model_compress(model, 1, false);
    bk_transfer_model_free_span(model);
    if (model->wait != 0) w->base.extremal.free[BK_FREE_COMPRESSION] = 1; /* it is now the date */
    const bk_span_search spans = {&search->tried,
                                  model->spans,
                                  bk_transfer_is_anchored(t),
                                  w->has_base ? w->base.extremal.free[BK_FREE_SPAN] : NAN,
                                  search->adapter->log,
                                  solve_from,
                                  w};
    BK_TRY(bk_search_spans(&spans, span));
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
