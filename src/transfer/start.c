#include "transfer/start.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "transfer/trajectory.h"

#include <lapacke.h>
#include <string.h>

/* Legs divide a turn evenly, so that flights of unlike lengths have legs at the same longitudes. */
static bk_status lay(const bk_transfer_model *model, bk_adapter *adapter, const double *free,
                     double span, int fewest, bk_solution *out) {
    bk_extremal *e = &out->extremal;
    memmove(e->free, free, sizeof e->free);
    e->free[BK_FREE_SPAN] = span;
    if (model->dynamics.wait == 0) e->free[BK_FREE_COMPRESSION] = 1;
    e->origin = model->departure[BK_L];
    e->spacing = BK_TURN;
    e->schedule.is_set = false;
    e->schedule.count = 0;
    while (span < fewest * e->spacing && e->spacing > 1e-9) e->spacing /= 2;
    return bk_extremal_lay(&adapter->flow, e, adapter->error);
}

/* The dither weighs with the period, as the propellant does. Along a spiral the fourth power of the
 * speed changes evenly from turn to turn. */
static bk_taper taper_of(const bk_transfer_model *model, double span) {
    const double ratio = bk_semi_major_axis(model->transfer.to.nominal) /
                         bk_semi_major_axis(model->transfer.from.nominal);
    const double first = model->departure[BK_L], last = first + span;
    return ratio > 1 ? (bk_taper){last, first, 1 / (ratio * ratio)}
                     : (bk_taper){first, last, ratio * ratio};
}

/* The dither, for a share of what running the engine throughout would add to the objective. */
static bk_resolution first_resolution(const bk_transfer_model *model, double span, double share) {
    const bk_dynamics *d = &model->dynamics;
    const double whole =
        model->transfer.least_fuel ? d->flow * d->units[BK_CLOCK] / d->units[BK_USED] : 1;
    const bk_taper taper = taper_of(model, span);
    const double root = sqrt(taper.least), mean_weight = 4 / ((1 + sqrt(root)) * (1 + root));
    return (bk_resolution){.dither =
                               model->system.switches ? share * whole / (span * mean_weight) : 0,
                           .taper = taper,
                           .frequency = fmax(BK_WAVES_A_TURN, BK_FEWEST_WAVES * BK_TURN / span),
                           .barrier = BK_FLOOR_BARRIER,
                           .graze = BK_FIRST_GRAZE,
                           .accuracy = BK_FIRST_ACCURACY,
                           .longest = INFINITY};
}

static double periapsis(const double elements[BK_ELEMENTS]) {
    return elements[BK_P] / (1 + hypot(elements[BK_F], elements[BK_G]));
}

/* The straight way between two eccentric orbits may lead below both their periapses, and through
 * the floor. So the pilot counts such a dip as distance too, by the share of the height that it
 * takes. */
static double distance_with_dip(const bk_transfer_model *model, const double *x) {
    const bk_dynamics *d = &model->dynamics;
    const double lowest =
        fmin(periapsis(model->departure), periapsis(model->transfer.to.nominal) / d->length);
    const double elements[BK_ELEMENTS] = {x[BK_P] * d->units[BK_P], x[BK_F] * d->units[BK_F],
                                          x[BK_G] * d->units[BK_G]};
    const double dip =
        fmax(lowest - periapsis(elements), 0) / fmax(lowest - d->floor, 0.01 * lowest);
    return bk_transfer_model_distance(model, x) * (1 + dip * dip);
}

typedef struct {
    const bk_transfer_model *model;
    double size;
} pilot;

/* The gradient of the distance is about the costates. The differences are one-sided, which leads
 * off a round or an equatorial orbit in some direction. */
static void steer_for_target(void *context, const bk_extremal *extremal, int k,
                             double y[BK_CANONICAL]) {
    const pilot *p = context;
    (void)extremal, (void)k;
    const double step = 1e-7, here = distance_with_dip(p->model, y);
    double x[BK_ORDER];
    memcpy(x, y, sizeof x);
    memset(y + BK_ORDER, 0, sizeof x);
    for (int i = BK_P; i <= BK_K; i++) {
        x[i] += step;
        y[BK_ORDER + i] = p->size * (distance_with_dip(p->model, x) - here) / step;
        x[i] = y[i];
    }
    y[BK_ORDER + (p->model->transfer.least_fuel ? BK_USED : BK_CLOCK)] = 1;
}

/* The share of the span after which a flight has all but arrived, or has spent enough to. From
 * there on it only chatters. */
static double share_to_arrival(const bk_transfer_model *model, const bk_extremal *e) {
    const double near = 0.1 * bk_transfer_model_distance(model, e->legs->start);
    const double most_used = model->transfer.least_fuel ? 1 : 2;
    int k = 0;
    while (k < e->count && e->legs[k].arc_count && e->legs[k].end[BK_USED] < most_used &&
           bk_transfer_model_distance(model, e->legs[k].end) > near)
        k++;
    return k < e->count ? (e->legs[k].to - e->legs->from) / bk_extremal_span(e) : 1;
}

/* Against the dither, costates of this size run the engine for the share of the time needed. */
static pilot pilot_of(const bk_transfer_model *model) {
    const bk_dynamics *d = &model->dynamics;
    const double throttle = fmin(d->units[BK_USED] / (d->flow * d->units[BK_CLOCK]), 1);
    return (pilot){model,
                   model->system.switches ? model->boldness * (2 - cos(M_PI * throttle)) : 1};
}

static bk_status fly_pilot(pilot *p, bk_adapter *adapter, double span, double compression,
                           bk_solution *out) {
    out->state = (bk_descent_state){0};
    memset(out->extremal.multipliers, 0, sizeof out->extremal.multipliers);
    out->resolution = first_resolution(p->model, span, 1);
    BK_TRY(lay(p->model, adapter, p->model->nominal, span, BK_FEWEST_LEGS, out));
    out->extremal.free[BK_FREE_COMPRESSION] = compression;
    return bk_extremal_roll(bk_adapter_flow(adapter, out), &out->extremal,
                            (bk_steering){steer_for_target, .context = p}, adapter->error);
}

static bool falls_short(const bk_transfer_model *model, const bk_extremal *e) {
    bool is_short = e->flown;
    for (const bk_leg *leg = e->legs; is_short && leg < e->legs + e->count; leg++)
        is_short = model->system.arrive(model, leg->end, leg->to).conditions[0] < 0;
    return is_short;
}

static bk_status find_escape(const bk_transfer_model *model, bk_adapter *adapter, double *span,
                             bk_solution *out) {
    enum { MOST_FLIGHTS = 40 };
    pilot p = pilot_of(model);
    double low = 0, high = INFINITY;
    for (int n = 0; n < MOST_FLIGHTS && high - low > BK_ESCAPE_PLACE * fmin(low, BK_TURN); n++) {
        BK_TRY(fly_pilot(&p, adapter, *span, 1, out));
        *(falls_short(model, &out->extremal) ? &low : &high) = *span;
        if (low >= model->spans.high) break;
        *span = fmin(isinf(high) ? 1.25 * low : (low + high) / 2, model->spans.high);
    }
    *span = fmax(low, model->spans.low);
    return BK_OK;
}

/* A bolder pilot burns more, and leaves sooner. */
bk_status bk_start_escape(bk_transfer_model *model, bk_adapter *adapter, double *span,
                          bk_solution *out) {
    double low = 0, high = INFINITY;
    for (int round = 1;; round++) {
        BK_TRY(find_escape(model, adapter, span, out));
        if (!model->transfer.least_fuel || !(*span > 0) || round == BK_MOST_COLD_FLIGHTS) break;
        pilot p = pilot_of(model);
        BK_TRY(fly_pilot(&p, adapter, *span, 1, out));
        const double clock = out->extremal.flown ? bk_last_leg(&out->extremal)->end[BK_CLOCK] : 1;
        if (fabs(clock - 1) < BK_TRUSTED_MISS / 2) break;
        *(clock > 1 ? &low : &high) = model->boldness;
        model->boldness = low > 0 && isfinite(high) ? sqrt(low * high)
                                                    : model->boldness * fmin(fmax(clock, 0.7), 1.4);
    }
    return BK_OK;
}

bk_status bk_start_cold(const bk_transfer_model *model, bk_adapter *adapter, double span,
                        bk_solution *out) {
    const bk_dynamics *d = &model->dynamics;
    pilot p = pilot_of(model);
    bk_extremal *e = &out->extremal;
    const double least_compression =
        d->wait != 0 ? 1 : model->system.freedoms[BK_FREE_COMPRESSION].low;
    double compression = 1, timid = 0, bold = INFINITY;
    bool was_too_bold = false;
    for (int round = 0; round < BK_MOST_COLD_FLIGHTS; round++) {
        BK_TRY(fly_pilot(&p, adapter, span, compression, out));
        if (model->transfer.to.kind == BK_ESCAPE) break;
        /* A flight that arrives early is compressed less, or if it then escapes it ends sooner. One
         * that hardly burns gives Newton's method nothing to move. Between the two the boldness is
         * bisected, as less compression would only starve the burns again. A flight that may miss
         * its end had better coast than escape. */
        const double share = compression > least_compression ? share_to_arrival(model, e) : 1;
        if (share < 0.99 && timid > 0)
            bold = p.size, p.size = sqrt(timid * bold);
        else if (share < 0.99)
            compression = fmax(compression * share, least_compression);
        else if (!e->flown && 0.7 * span >= model->system.freedoms[BK_FREE_SPAN].low)
            span *= 0.7;
        else if (e->flown && !was_too_bold && model->system.switches &&
                 bk_last_leg(e)->end[BK_USED] < 0.4)
            timid = p.size, p.size = fmin(1.4 * timid, sqrt(timid * bold));
        else if (!e->flown && model->system.give > 0)
            p.size /= 1.4, was_too_bold = true;
        else
            break;
    }
    return BK_OK;
}

/* At a given longitude of the turn, y changes slowly from turn to turn. This is the cubic through
 * the four legs that start at that longitude and lie nearest to `place`. */
static void between_turns(const bk_extremal *like, double s, double place, double y[BK_CANONICAL]) {
    const long stride = lround(BK_TURN / like->spacing);
    const long phase = lround((s - like->origin) / like->spacing) - like->first;
    long first = (phase % stride + stride) % stride;
    if (first == 0 && like->legs->from != like->origin) first = stride;
    const long count = (like->count - first + stride - 1) / stride, terms = count < 4 ? count : 4;
    const double at = (place - like->legs[first].from) / BK_TURN;
    const long from = (long)fmin(fmax(floor(at) - 1, 0), (double)(count - terms));
    memset(y, 0, BK_CANONICAL * sizeof *y);
    for (long j = from; j < from + terms; j++) {
        double weight = 1;
        for (long m = from; m < from + terms; m++)
            if (m != j) weight *= (at - (double)m) / (double)(j - m);
        for (int i = 0; i < BK_CANONICAL; i++)
            y[i] += weight * like->legs[first + j * stride].start[i];
    }
}

bk_status bk_start_stretched(const bk_transfer_model *model, bk_adapter *adapter,
                             const bk_solution *like, double span, bk_solution *out) {
    const bk_extremal *old = &like->extremal;
    bk_extremal *e = &out->extremal;
    BK_TRY(lay(model, adapter, old->free, span, BK_FEWEST_LEGS, out));
    const double stretch = e->count ? bk_extremal_span(e) / bk_extremal_span(old) : 1;
    out->state = like->state;
    out->resolution = like->resolution;
    out->resolution.dither /= stretch;
    out->resolution.taper = taper_of(model, span);
    memcpy(e->multipliers, old->multipliers, sizeof e->multipliers);
    for (int k = 0; k < e->count; k++) {
        double y[BK_CANONICAL], *start = e->legs[k].start;
        const double place = old->legs->from + (e->legs[k].from - e->legs->from) / stretch;
        memcpy(y, old->legs->start, sizeof y);
        if (k) between_turns(old, e->legs[k].from, place, y);
        y[BK_COMPRESSION] = e->free[BK_FREE_COMPRESSION];
        if (model->dynamics.wait == 0)
            y[BK_ORDER + BK_COMPRESSION] *= old->free[BK_FREE_COMPRESSION];
        for (int i = k ? 0 : BK_ORDER; i < BK_CANONICAL; i++) start[i] = y[i];
    }
    return BK_OK;
}

static void steer_at_first(void *start, const bk_extremal *extremal, int k,
                           double y[BK_CANONICAL]) {
    (void)extremal;
    if (k == 0) memcpy(y, start, BK_CANONICAL * sizeof *y);
}

/* Its legs are whole turns. The feedback between legs is linear in the elements, which a dash is
 * far from. */
bk_status bk_start_continued(const bk_transfer_model *model, bk_adapter *adapter,
                             const bk_extremal *before, const bk_solution *like, double beyond,
                             double span, bk_solution *out) {
    const bk_extremal *now = &like->extremal;
    bk_extremal *e = &out->extremal;
    BK_TRY(lay(model, adapter, now->free, span, 0, out));
    out->state = like->state;
    out->resolution = like->resolution;
    for (int i = 0; i < BK_MOST_CONDITIONS; i++)
        e->multipliers[i] =
            now->multipliers[i] + beyond * (now->multipliers[i] - before->multipliers[i]);
    for (int i = BK_ORDER; i < BK_CANONICAL && e->count; i++)
        e->legs->start[i] =
            now->legs->start[i] + beyond * (now->legs->start[i] - before->legs->start[i]);
    if (e->count < 2) return BK_OK;
    bk_leg first = *e->legs;
    return bk_extremal_roll(bk_adapter_flow(adapter, out), e,
                            (bk_steering){steer_at_first, .context = first.start}, adapter->error);
}

static void steer_alike(void *context, const bk_extremal *extremal, int k, double y[BK_CANONICAL]) {
    const bk_extremal *like = context;
    const long old = k ? extremal->first + k - like->first : 0;
    if (k && (old < 1 || old >= like->count)) return;
    memcpy(y + BK_ORDER, like->legs[old].start + BK_ORDER, BK_ORDER * sizeof *y);
}

bk_status bk_start_moved(bk_adapter *adapter, const bk_solution *like, double span,
                         bk_solution *out) {
    BK_TRY(bk_extremal_copy(&like->extremal, &out->extremal, adapter->error));
    out->extremal.free[BK_FREE_SPAN] = span;
    out->resolution = like->resolution;
    out->state = like->state;
    bk_extremal old = like->extremal;
    return bk_extremal_roll(bk_adapter_flow(adapter, out), &out->extremal,
                            (bk_steering){steer_alike, .context = &old}, adapter->error);
}

/* The free elements of the departure are read off the first state. */
static void stored_parameters(const bk_transfer_model *model, const bk_result_phase *phase,
                              double free[BK_MOST_FREE], double *span) {
    double elements[BK_ELEMENTS];
    memcpy(elements, phase->initial, BK_L * sizeof *elements);
    elements[BK_L] = phase->start;
    bk_transfer_model_parameters(model, elements, free);
    *span = phase->duration;
    if (bk_transfer_is_anchored(&model->transfer))
        *span = model->spans.low +
                BK_TURN * round((phase->start + *span - model->departure[BK_L] - model->spans.low) /
                                BK_TURN);
    *span = fmin(fmax(*span, model->spans.low), model->spans.high);
}

static bk_status sample_legs(const bk_transfer_model *model, const bk_result *stored,
                             bk_extremal *e, bk_arena *arena, bk_error *error) {
    const bk_result_phase *phase = stored->phases;
    const size_t count = (size_t)e->count;
    double *longitudes = BK_NEW(arena, double, count);
    double *states = BK_NEW(arena, double, BK_TRANSFER_STATES *count);
    double *costates = BK_NEW(arena, double, BK_TRANSFER_STATES *count);
    BK_TRY(bk_agree(e->comm, arena->failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
    for (size_t k = 0; k < count; k++)
        longitudes[k] = phase->start + fmin(e->legs[k].from - e->legs->from, phase->duration);
    BK_TRY(bk_result_sample(stored, 0, e->count, longitudes, states, NULL, costates, error));
    for (size_t k = 0; k < count; k++) {
        double *y = e->legs[k].start;
        y[BK_COMPRESSION] = 1;
        for (int i = 0; i < BK_TRANSFER_STATES; i++) {
            const double unit = bk_trajectory_unit(model, i), x = states[(size_t)i * count + k];
            if (k) y[i] = (x - (i == BK_USED ? phase->initial[BK_M] : 0)) / unit;
            y[BK_ORDER + i] =
                costates[(size_t)i * count + k] * unit / bk_transfer_objective_unit(model);
        }
    }
    return BK_OK;
}

/* The multipliers that fit the last costates best: lambda = J_x + nu . c_x. */
static void fit_multipliers(const bk_flow *flow, bk_extremal *e) {
    const int count = flow->system->condition_count;
    double gradients[BK_MOST_CONDITIONS][BK_TRANSFER_STATES], fit[BK_MOST_CONDITIONS] = {0};
    lapack_int pivots[BK_MOST_CONDITIONS] = {0}, rank = 0;
    bk_end_points ends;
    bk_end_points_of(flow, e, &ends);
    const bk_expansion *last = &ends.last.functions;
    for (int i = 0; i < BK_TRANSFER_STATES; i++) {
        fit[i] = ends.last.y[BK_ORDER + i] - last->gradient[0][i];
        for (int c = 0; c < count; c++) {
            const bool slack = flow->system->is_inequality[c] && last->value[1 + c] < -1e-4;
            gradients[c][i] = slack ? 0 : last->gradient[1 + c][i];
        }
    }
    if (LAPACKE_dgelsy(LAPACK_COL_MAJOR, BK_TRANSFER_STATES, count, 1, gradients[0],
                       BK_TRANSFER_STATES, fit, BK_MOST_CONDITIONS, pivots, 1e-10, &rank) != 0)
        memset(fit, 0, sizeof fit);
    for (int c = 0; c < count; c++)
        e->multipliers[c] = flow->system->is_inequality[c] ? fmax(fit[c], 0) : fit[c];
    MPI_Bcast(e->multipliers, count, MPI_DOUBLE, 0, e->comm);
}

bk_status bk_start_stored(const bk_transfer_model *model, bk_adapter *adapter,
                          const bk_result *stored, const bk_resolution *resolution,
                          bk_schedule *schedule, bk_solution *out) {
    double free[BK_MOST_FREE] = {0}, span = 0;
    stored_parameters(model, stored->phases, free, &span);
    out->resolution = resolution ? *resolution : first_resolution(model, span, BK_NEAR_DITHER);
    out->resolution.taper = taper_of(model, span);
    out->state = (bk_descent_state){0};
    BK_TRY(lay(model, adapter, free, span, BK_FEWEST_LEGS, out));
    if (!out->extremal.count) return BK_OK;
    const bk_schedule unset = out->extremal.schedule;
    out->extremal.schedule = *schedule;
    *schedule = unset;
    bk_arena arena = {0};
    const bk_status status = sample_legs(model, stored, &out->extremal, &arena, adapter->error);
    bk_arena_free(&arena);
    BK_TRY(status);
    BK_TRY(bk_extremal_fly(bk_adapter_flow(adapter, out), &out->extremal, adapter->error));
    if (out->extremal.flown) fit_multipliers(&adapter->flow, &out->extremal);
    return BK_OK;
}
