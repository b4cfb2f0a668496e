#include "transfer/sky.h"

#include "base/error.h"
#include "base/parameters.h"

#include <stdio.h>
#include <string.h>

bk_mover bk_mover_of(bk_body_id id) {
    bk_mover mover = {.id = id};
    snprintf(mover.name, sizeof mover.name, "%s", bk_body_of(id)->name);
    return mover;
}

static void place_on_orbit(const bk_transfer *transfer, const bk_mover *mover, double days,
                           double state[6]) {
    const double a = mover->orbit[BK_AXIS], mu = transfer->body.mu;
    const double seconds = (bk_days_between(mover->epoch, transfer->epoch) + days) * BK_DAY;
    double classical[BK_ELEMENTS], equinoctial[BK_ELEMENTS];
    memcpy(classical, mover->orbit, sizeof classical);
    classical[BK_ANOMALY] = bk_true_anomaly(
        classical[BK_ECCENTRICITY], classical[BK_ANOMALY] + sqrt(mu / (a * a * a)) * seconds);
    bk_classical_to_equinoctial(classical, equinoctial);
    bk_equinoctial_to_cartesian(mu, equinoctial, state);
}

static bk_status find_states(const bk_transfer *transfer, const bk_mover *mover, int count,
                             const double *days, double (*states)[6], bk_error *error) {
    const bool is_named = *mover->name, has_kernels = is_named && transfer->kernels.count;
    const bk_status status =
        has_kernels ? bk_spice_states(&transfer->kernels, mover->name, transfer->body.name,
                                      transfer->epoch, count, days, states, error)
                    : BK_OK;
    for (int i = 0; i < count; i++) {
        if (!is_named)
            place_on_orbit(transfer, mover, days[i], states[i]);
        else if (!has_kernels)
            bk_body_state(mover->id, transfer->body.id, bk_epoch_after(transfer->epoch, days[i]),
                          states[i]);
        for (int part = 0; part < 6; part += 3) {
            if (is_named) bk_body_from_icrf(&transfer->body, states[i] + part);
            if (transfer->overturned) bk_overturn(states[i] + part);
        }
    }
    return status;
}

void bk_mover_elements(const bk_transfer *transfer, const bk_mover *mover, double days,
                       double equinoctial[6]) {
    double state[1][6];
    (void)find_states(transfer, mover, 1, &days, state, NULL);
    bk_cartesian_to_equinoctial(transfer->body.mu, state[0], equinoctial);
}

double bk_mover_period(const bk_transfer *transfer, const bk_mover *mover) {
    double elements[BK_ELEMENTS];
    bk_mover_elements(transfer, mover, transfer->window.low, elements);
    if (isnan(elements[BK_P]))
        bk_mover_elements(transfer, mover, transfer->duration.low / BK_DAY, elements);
    return BK_TURN * sqrt(pow(fabs(bk_semi_major_axis(elements)), 3) / transfer->body.mu) / BK_DAY;
}

/* A search may stray beyond the kernels, where a body goes straight on. The flight that it ends
 * with is checked against them. */
static void extend(bk_ephemeris_table *table) {
    for (int row = 0; row < BK_ELEMENTS; row++) {
        double *y = table->rows[row];
        for (int i = 2; i < table->count; i++)
            if (isnan(y[i])) y[i] = 2 * y[i - 1] - y[i - 2];
        for (int i = table->count - 3; i >= 0; i--)
            if (isnan(y[i])) y[i] = 2 * y[i + 1] - y[i + 2];
    }
}

static bool tabulate(const bk_transfer *transfer, const bk_mover *mover, bool as_elements,
                     bk_interval days, double step, bk_arena *arena, bk_ephemeris_table *table) {
    enum { MARGIN = 3, MOST_STEPS = 200000 };
    step = fmax(step, (days.high - days.low) / MOST_STEPS);
    table->count = (int)((days.high - days.low) / step) + 2 * MARGIN + 1;
    table->days = BK_NEW(arena, double, table->count);
    for (int row = 0; row < BK_ELEMENTS; row++)
        table->rows[row] = BK_NEW(arena, double, table->count);
    double(*states)[6] = bk_arena_alloc(arena, (size_t)table->count, sizeof *states);
    if (arena->failed) return false;
    for (int i = 0; i < table->count; i++) table->days[i] = days.low + (i - MARGIN) * step;
    (void)find_states(transfer, mover, table->count, table->days, states, NULL);
    for (int i = 0; i < table->count; i++) {
        double values[BK_ELEMENTS];
        memcpy(values, states[i], sizeof values);
        if (as_elements) bk_cartesian_to_equinoctial(transfer->body.mu, states[i], values);
        const double before = i ? table->rows[BK_L][i - 1] : NAN;
        if (as_elements && !isnan(before))
            values[BK_L] = before + remainder(values[BK_L] - before, BK_TURN);
        for (int row = 0; row < BK_ELEMENTS; row++) table->rows[row][i] = values[row];
    }
    extend(table);
    return true;
}

/* The Moon shakes the Earth, and so sets the step of any slower body's table. ERFA is slow, and is
 * not so exact that half a day would show. */
bool bk_mover_tabulate(const bk_transfer *transfer, const bk_mover *mover, bk_interval days,
                       bk_arena *arena, bk_ephemeris_table *table) {
    *table = (bk_ephemeris_table){0};
    if (!*mover->name) return true;
    const double step = transfer->kernels.count
                            ? fmin(bk_mover_period(transfer, mover), BK_YEAR) / BK_PLACES_A_PERIOD
                        : mover->id == BK_MERCURY ? 0.125
                                                  : 1;
    return tabulate(transfer, mover, true, days, step, arena, table);
}

void bk_mover_look_up(const bk_transfer *transfer, const bk_mover *mover,
                      const bk_ephemeris_table *table, double days, double equinoctial[6]) {
    if (!table->count) bk_mover_elements(transfer, mover, days, equinoctial);
    for (int i = 0; i < BK_ELEMENTS && table->count; i++)
        equinoctial[i] = bk_ephemeris_at(table, i, days);
}

bool bk_sky_create(const bk_transfer *transfer, double days, bk_arena *arena, bk_sky *sky) {
    const bk_mover sun = bk_mover_of(BK_SUN), moon = bk_mover_of(BK_MOON);
    const bk_interval all = {transfer->window.low, transfer->window.high + days};
    *sky = (bk_sky){0};
    return (!bk_transfer_sees_sun(transfer) ||
            tabulate(transfer, &sun, false, all, 2, arena, &sky->sun)) &&
           (!transfer->moon_gravity ||
            tabulate(transfer, &moon, false, all, 0.25, arena, &sky->moon));
}

double bk_sky_shortest_period(const bk_transfer *t) {
    const bk_mover moon = bk_mover_of(BK_MOON);
    double period = bk_transfer_sees_sun(t) ? BK_YEAR : INFINITY;
    if (t->moon_gravity) period = bk_mover_period(t, &moon);
    if (t->from.kind == BK_MOVING) period = fmin(period, bk_mover_period(t, &t->from.mover));
    return t->to.kind == BK_MOVING ? fmin(period, bk_mover_period(t, &t->to.mover)) : period;
}

static bk_status check_mover(const bk_transfer *transfer, const bk_mover *mover, double first,
                             double last, bk_error *error) {
    enum { DATES = 64 };
    double days[DATES], states[DATES][6];
    for (int i = 0; i < DATES; i++) days[i] = first + (last - first) * i / (DATES - 1);
    return find_states(transfer, mover, DATES, days, states, error);
}

bk_status bk_sky_check(const bk_transfer *t, bk_interval days, bk_error *error) {
    if (!t->kernels.count) return BK_OK;
    const bk_mover sun = bk_mover_of(BK_SUN), moon = bk_mover_of(BK_MOON);
    const double first = t->window.low, last = t->window.high + days.high;
    if (t->from.kind == BK_MOVING)
        BK_TRY(check_mover(t, &t->from.mover, first, t->window.high, error));
    if (t->to.kind == BK_MOVING)
        BK_TRY(check_mover(t, &t->to.mover, first + days.low, last, error));
    for (int i = 0; i < t->flyby_count; i++)
        BK_TRY(check_mover(t, &t->flybys[i].planet, first, last, error));
    if (bk_transfer_sees_sun(t)) BK_TRY(check_mover(t, &sun, first, last, error));
    return t->moon_gravity ? check_mover(t, &moon, first, last, error) : BK_OK;
}
