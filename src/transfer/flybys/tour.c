#include "transfer/flybys/tour.h"

#include "base/error.h"
#include "transfer/ends.h"
#include "transfer/start.h"

#include <string.h>

static double mass_unit(const bk_itinerary *it) {
    return -it->transfer->mass * expm1(-it->delta_v / it->transfer->exhaust_velocity);
}

double bk_tour_cost(const bk_tour *tour) {
    double surcharge = 0;
    for (const bk_stage_flight *leg = tour->legs; leg < tour->legs + tour->itinerary->leg_count;
         leg++)
        surcharge +=
            leg->solution.state.standing.surcharge * bk_transfer_objective_unit(&leg->model);
    return tour->search.at.value - surcharge / mass_unit(tour->itinerary);
}

static bk_status watch(void *context, const bk_extremal *iterate, const bk_descent_state *state,
                       bool *drop) {
    bk_tour *tour = context;
    bk_log *log = tour->log;
    log->grid += state->steps == 0;
    log->nodes = iterate->nodes;
    log->objective_factor = mass_unit(tour->itinerary);
    bk_log_step(log, (bk_progress){.stage = "flybys",
                                   .trying = tour->trying,
                                   .krylov_iterations = state->krylov_iterations,
                                   .objective = tour->search.at.value,
                                   .infeasibility = state->infeasibility,
                                   .optimality = state->decrease,
                                   .barrier = tour->give,
                                   .step = state->length});
    log->step_started = MPI_Wtime();
    *drop = log->interrupted;
    return BK_OK;
}

/* A closed orbit stands for an open one, where only its size matters. */
static bk_end end_at(const double elements[BK_ELEMENTS]) {
    const double most = 0.8, e = hypot(elements[BK_F], elements[BK_G]);
    bk_end end = {.kind = BK_EQUINOCTIAL};
    for (int i = 0; i < BK_ELEMENTS; i++) {
        end.given[i] = end.fixed[i] = end.nominal[i] = elements[i];
        end.classical[i] = NAN;
        if (e > most && (i == BK_F || i == BK_G)) end.nominal[i] *= most / e;
    }
    return end;
}

static bk_status create_leg(bk_tour *tour, const bk_leg_ends *ends, double mass, double span,
                            bk_stage_flight *leg) {
    const double seconds = fmax(ends->end - ends->start, 1) * BK_DAY;
    bk_transfer t = *tour->itinerary->transfer;
    t.from = end_at(ends->from), t.to = end_at(ends->to);
    t.mass = mass, t.dry_mass = 0, t.flyby_count = 0;
    t.duration = (bk_interval){seconds, seconds}, t.window = (bk_interval){0, 0};
    bk_transfer_size_thruster(&t);
    t.least_delta_v = fmin(tour->itinerary->delta_v, t.thrust / mass * seconds) / 2;
    if (!bk_transfer_model_create(&t, &leg->model)) return BK_FAIL_MEMORY(tour->error);
    /* To be late by a share of the time costs about that share of a third of the speed, twice. */
    leg->model.conditions[BK_L].weight = 2 / (3 * leg->model.distance);
    leg->from = ends->from[BK_L], leg->to = leg->from + span;
    leg->adapter =
        (bk_adapter){.log = tour->log, .watch = watch, .context = tour, .error = tour->error};
    return bk_flow_create(&leg->model.system, &leg->adapter.flow, tour->error);
}

/* Moves a leg's model to these ends, and gives its span. The conditions are the five elements and
 * the clock. Each is shifted by the give times its old multiplier. */
static double pose(const bk_tour *tour, const bk_leg_ends *ends, double mass,
                   bk_stage_flight *leg) {
    bk_transfer_model *model = &leg->model;
    const bk_dynamics *d = &model->dynamics;
    const double ticks = BK_DAY / d->seconds / d->units[BK_CLOCK];
    memcpy(model->departure, ends->from, sizeof model->departure);
    memcpy(model->transfer.to.fixed, ends->to, sizeof ends->to);
    model->departure[BK_P] /= d->length;
    model->departure[BK_L] = leg->from + remainder(ends->from[BK_L] - leg->from, BK_TURN);
    model->used = (model->transfer.mass - mass) / bk_transfer_objective_unit(model);
    model->clock = ends->start * ticks;
    model->system.give = tour->give * tour->itinerary->delta_v * model->rough_size.delta_v /
                         pow(model->rough_size.distance, 2);
    for (int i = 0; i < model->system.condition_count; i++)
        model->conditions[i].value =
            (i == BK_L ? ends->end * ticks : 0) -
            model->system.give * leg->multipliers[i] / model->conditions[i].weight;
    const double span =
        leg->to + remainder(ends->to[BK_L] - leg->to, BK_TURN) - model->departure[BK_L];
    bk_transfer_model_hold_span(model, span);
    return span;
}

/* In kg, with the price of the miss. */
static double cost_of(const bk_stage_flight *leg) {
    const bk_switched *system = &leg->model.system;
    const bk_solution *s = &leg->trial;
    double cost = bk_standing_merit(system, &s->state.standing, s->extremal.multipliers, 0);
    for (int i = 0; i < system->condition_count; i++)
        cost -= system->give * leg->multipliers[i] * leg->multipliers[i] / 2;
    return cost * bk_transfer_objective_unit(&leg->model);
}

/* The next leg starts lighter by the cost of this one, price and all, which keeps the gradient
 * exact. But a price may be far more than the craft weighs. No true flight burns as much as this.
 */
static double most_burnt(const bk_transfer *t, const bk_leg_ends *ends, double mass) {
    double flow = t->falloff > 0 ? INFINITY : t->thrust / t->exhaust_velocity;
    for (int i = 0; i < t->thruster.count; i++)
        flow = fmax(flow, t->duty_cycle * t->thruster.flows[i]);
    return fmin(1.2 * flow * (ends->end - ends->start) * BK_DAY, 0.9 * mass);
}

/* The terms of the Lagrangian that depend on the ends, with the flight held. */
static double lagrangian(const bk_tour *tour, const double *x, int k, double mass,
                         const bk_end_points *at, bk_stage_flight *leg) {
    const bk_switched *system = &leg->model.system;
    const bk_extremal *e = &leg->trial.extremal;
    bk_leg_ends ends;
    bk_itinerary_leg(tour->itinerary, x, k, &ends);
    const double free[BK_MOST_FREE] = {pose(tour, &ends, mass, leg), 1};
    const bk_departure departure = system->depart(system->context, free);
    const bk_arrival arrival = system->arrive(system->context, at->last.y, departure.to);
    double sum = at->last.hamiltonian * departure.to - at->first.hamiltonian * departure.from;
    for (int i = 0; i < BK_ORDER; i++) sum += at->first.y[BK_ORDER + i] * departure.x[i];
    for (int i = 0; i < system->condition_count; i++)
        sum += e->multipliers[i] * arrival.conditions[i];
    return sum;
}

/* Adds the gradient of the cost of leg k to the point's, and if it is burnt to that of the mass
 * burnt. */
static void add_gradient(bk_tour *tour, int k, double mass, bool is_burnt, double *burnt,
                         bk_sample_point *point) {
    const double step = 1e-5;
    bk_stage_flight *leg = &tour->legs[k];
    bk_end_points at;
    bk_end_points_of(bk_adapter_flow(&leg->adapter, &leg->trial), &leg->trial.extremal, &at);
    for (int i = 0; i < tour->search.count; i++) {
        if (tour->search.low[i] == tour->search.high[i]) continue;
        bk_sample_point moved = *point;
        moved.x[i] += step;
        const double ahead = lagrangian(tour, moved.x, k, mass, &at, leg);
        moved.x[i] -= 2 * step;
        const double slope = (ahead - lagrangian(tour, moved.x, k, mass, &at, leg)) / (2 * step);
        const double own = burnt[i] * (at.first.y[BK_ORDER + BK_USED] - 1) +
                           slope * bk_transfer_objective_unit(&leg->model);
        point->gradient[i] += own;
        if (is_burnt) burnt[i] += own;
    }
}

/* How the legs of one evaluation are solved. */
typedef struct {
    const double *spans; /* of a cold start, or NULL */
    double refinement;   /* the tolerance to refine to, or 0 */
    bool keeps_dither;
} treatment;

static bk_status solve_leg(bk_tour *tour, const treatment *how, double span, bk_stage_flight *leg) {
    bk_solution *s = &leg->trial;
    s->extremal.flown = false;
    if (!(span > 0) || tour->log->interrupted) return BK_OK;
    BK_TRY(how->spans ? bk_start_cold(&leg->model, &leg->adapter, span, s)
                      : bk_start_moved(&leg->adapter, &leg->solution, span, s));
    if (!s->extremal.flown) return BK_OK;
    BK_TRY(bk_adapt_descend(&leg->adapter, how->spans ? BK_COARSE_TOLERANCE : tour->tolerance, s));
    if (how->refinement == 0) return BK_OK;
    /* A dither may cost the leg nothing, and still bend the gradient. The itinerary then errs by
     * about the square of what it adds. */
    double tolerance = how->refinement;
    for (int round = 0; round < BK_DITHER_ROUNDS && bk_solution_converged(s); round++) {
        BK_TRY(bk_adapt_refine(&leg->adapter, tolerance, how->keeps_dither, s));
        if (s->state.standing.surcharge <
            sqrt(how->refinement) * fmax(bk_solution_objective(s), 1) / 2)
            break;
        tolerance =
            fmax(BK_DEEPEST_CUT * s->estimate, BK_PART_SHARE * BK_PART_SHARE * how->refinement);
    }
    return bk_solution_converged(s) ? bk_adapt_descend(&leg->adapter, tour->tolerance, s) : BK_OK;
}

static bk_status fly(bk_tour *tour, const treatment *how, bk_sample_point *point) {
    const bk_itinerary *it = tour->itinerary;
    const bk_transfer *t = it->transfer;
    const double unit = mass_unit(it);
    double mass = t->mass, total = 0, burnt[BK_MOST_UNKNOWNS] = {0};
    bool flies = true;
    memset(point->gradient, 0, sizeof point->gradient);
    for (int k = 0; k < it->leg_count; k++) {
        bk_stage_flight *leg = &tour->legs[k];
        bk_leg_ends ends;
        flies &= bk_itinerary_leg(it, point->x, k, &ends);
        if (how->spans) BK_TRY(create_leg(tour, &ends, mass, how->spans[k], leg));
        if (flies) BK_TRY(solve_leg(tour, how, pose(tour, &ends, mass, leg), leg));
        flies = flies && bk_solution_converged(&leg->trial);
        if (!flies) continue;
        const double cost = cost_of(leg), most = most_burnt(t, &ends, mass);
        add_gradient(tour, k, mass, cost < most, burnt, point);
        total += cost, mass -= fmin(cost, most);
    }
    point->value = flies ? total / unit : INFINITY;
    for (int i = 0; i < it->count; i++) point->gradient[i] /= unit;
    return BK_OK;
}

static bk_status evaluate(void *tour, bk_sample_point *point) {
    return fly(tour, &(treatment){0}, point);
}

static void accept(void *context) {
    bk_tour *tour = context;
    for (bk_stage_flight *leg = tour->legs; leg < tour->legs + tour->itinerary->leg_count; leg++) {
        bk_solution_swap(&leg->solution, &leg->trial);
        leg->from = leg->solution.extremal.legs->from;
        leg->to = bk_last_leg(&leg->solution.extremal)->to;
    }
}

static bk_status solve_again(bk_tour *tour, treatment how) {
    bk_sample_point point = tour->search.at;
    BK_TRY(fly(tour, &how, &point));
    tour->search.at = point;
    if (isfinite(point.value)) accept(tour);
    return BK_OK;
}

bk_status bk_tour_open(bk_tour *tour, const bk_draw *draw) {
    const bk_itinerary *it = tour->itinerary;
    bk_quasi_newton *q = &tour->search;
    *q = (bk_quasi_newton){it->count, .context = tour, .evaluate = evaluate, .accept = accept};
    for (int i = 0; i < it->count; i++) {
        q->low[i] = it->low[i], q->high[i] = it->high[i], q->at.x[i] = draw->x[i];
        q->hessian[i][i] = 1;
    }
    for (int k = 0; k < it->leg_count; k++)
        tour->legs[k].solution.extremal.comm = tour->legs[k].trial.extremal.comm = tour->log->comm;
    tour->give = BK_FIRST_GIVE, tour->tolerance = BK_COARSE_TOLERANCE;
    return solve_again(tour, (treatment){draw->spans, BK_TOUR_DITHER, true});
}

bk_status bk_tour_improve(bk_tour *tour, int most_steps) {
    return bk_quasi_newton_descend(&tour->search, most_steps, BK_PART_SHARE * tour->tolerance);
}

bk_status bk_tour_tighten(bk_tour *tour, double tolerance, bool keeps_dither) {
    if (isinf(tour->search.at.value)) return BK_OK;
    for (bk_stage_flight *leg = tour->legs; leg < tour->legs + tour->itinerary->leg_count; leg++)
        memcpy(leg->multipliers, leg->solution.extremal.multipliers, sizeof leg->multipliers);
    tour->give = fmax(BK_GIVE_CUT * tour->give, BK_LEAST_GIVE);
    tour->tolerance = BK_PART_SHARE * tolerance;
    BK_TRY(solve_again(tour, (treatment){NULL, tolerance, keeps_dither}));
    if (isinf(tour->search.at.value)) return BK_OK;
    BK_TRY(bk_quasi_newton_measure(&tour->search));
    return bk_tour_improve(tour, BK_TOUR_STEPS);
}

static double miss_of(const bk_stage_flight *leg) {
    const bk_switched *system = &leg->model.system;
    double most = 0;
    for (int i = 0; i < system->condition_count; i++)
        most = fmax(most, fabs(leg->solution.state.standing.arrival.conditions[i] -
                               system->give * leg->multipliers[i]));
    return most;
}

/* Solves the legs once more, each from the true mass that the one before leaves. */
static bk_status join(bk_tour *tour, double tolerance, double *miss) {
    const bk_itinerary *it = tour->itinerary;
    double mass = it->transfer->mass;
    tour->tolerance = tolerance;
    *miss = 0;
    for (int k = 0; k < it->leg_count; k++) {
        bk_stage_flight *leg = &tour->legs[k];
        bk_leg_ends ends;
        bk_itinerary_leg(it, tour->search.at.x, k, &ends);
        memcpy(leg->multipliers, leg->solution.extremal.multipliers, sizeof leg->multipliers);
        BK_TRY(solve_leg(tour, &(treatment){NULL, tolerance, false}, pose(tour, &ends, mass, leg),
                         leg));
        if (!bk_solution_converged(&leg->trial)) *miss = INFINITY;
        if (isinf(*miss)) break;
        bk_solution_swap(&leg->solution, &leg->trial);
        mass -= bk_solution_objective(&leg->solution) * bk_transfer_objective_unit(&leg->model);
        *miss = fmax(*miss, miss_of(leg));
    }
    return BK_OK;
}

static double worst_miss(const bk_tour *tour) {
    double most = 0;
    for (int k = 0; k < tour->itinerary->leg_count; k++) most = fmax(most, miss_of(&tour->legs[k]));
    return most;
}

bk_status bk_tour_finish(bk_tour *tour, double tolerance, double leg_tolerance) {
    const bk_quasi_newton *q = &tour->search;
    const int last = tour->itinerary->leg_count - 1;
    double miss = INFINITY, before = INFINITY;
    for (int round = 0; round < BK_MOST_GIVE_ROUNDS && isfinite(q->at.value); round++) {
        before = q->at.value;
        BK_TRY(bk_tour_tighten(tour, fmax(tolerance, round ? 0 : BK_RANKING_TOLERANCE), false));
        miss = worst_miss(tour);
        if (round && miss < tolerance && fabs(q->at.value - before) < tolerance * q->at.value)
            break;
    }
    if (isfinite(q->at.value)) BK_TRY(join(tour, leg_tolerance, &miss));
    bk_solution *s = &tour->legs[last].solution;
    s->estimate += (BK_SAFETY * q->decrease + fabs(q->at.value - before)) / fmax(q->at.value, 0.01);
    if (!(miss < sqrt(tolerance)) || isinf(q->at.value)) {
        s->state.outcome = BK_END_STALLED;
        s->state.infeasibility = worst_miss(tour);
        return BK_OK;
    }
    for (int k = last; k >= 0; k--) {
        bk_stage_flight *leg = &tour->legs[k];
        bk_adapter_flow(&leg->adapter, &leg->solution);
        if (k)
            leg[-1].model.worth =
                leg->model.worth * leg->solution.extremal.legs->start[BK_ORDER + BK_USED];
    }
    return BK_OK;
}

void bk_tour_close(bk_tour *tour) {
    for (bk_stage_flight *leg = tour->legs; leg < tour->legs + BK_MOST_FLYBYS + 1; leg++) {
        bk_extremal_free(&leg->solution.extremal);
        bk_extremal_free(&leg->trial.extremal);
        bk_flow_free(&leg->adapter.flow);
        bk_arena_free(&leg->model.arena);
    }
}
