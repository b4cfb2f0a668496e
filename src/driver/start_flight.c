#include "driver/start_flight.h"

#include "base/parameters.h"
#include "model/traits.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <string.h>

typedef struct {
    bk_probe *probe;
    long calls_left;
} flight;

/* The rates by s of the states in their units, with everything else on its guess. */
static int rates(double s, const double *y, double *slopes, void *context) {
    flight *f = context;
    bk_probe *p = f->probe;
    const bk_unknown *states = p->block->states;
    double sum = 0;
    bk_probe_place(p, 0, s);
    for (int i = 0; i < p->block->state_count; i++)
        *bk_probe_input(p, 0, i) = fmin(fmax(y[i] * states[i].unit, states[i].low), states[i].high);
    bk_probe_run(p, 1);
    for (int i = 0; i < p->block->state_count; i++)
        sum += slopes[i] =
            bk_probe_output(p, 0, p->duration) * bk_probe_output(p, 0, i) / states[i].unit;
    return isfinite(sum) && f->calls_left-- > 0 ? GSL_SUCCESS : GSL_EBADFUNC;
}

/* Fills path[i * points + j] from one end of the guess. Where the flight fails or runs away, the
 * states stay where they were. */
static bool fly(bk_probe *p, bool backward, int points, double *y, double *path) {
    const int n = p->block->state_count;
    const bk_unknown *states = p->block->states;
    flight f = {p, (long)BK_START_CALLS_A_POINT * points};
    const gsl_odeiv2_system ode = {rates, NULL, (size_t)n, &f};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&ode, gsl_odeiv2_step_rkck, (backward ? -1.0 : 1.0) / points,
                                      BK_START_ACCURACY, BK_START_ACCURACY);
    if (!driver) return false;
    for (int i = 0; i < n; i++) y[i] = bk_guess_at(states[i].guess, backward) / states[i].unit;
    bool flies = true;
    double s = backward;
    for (int step = 0; step < points; step++) {
        const int j = backward ? points - 1 - step : step, before = backward ? j + 1 : j - 1;
        if (step && flies)
            flies = gsl_odeiv2_driver_apply(driver, &s, j / (points - 1.0), y) == GSL_SUCCESS;
        for (int i = 0; i < n && step; i++)
            flies &= fabs(y[i] - path[(size_t)i * (size_t)points + (size_t)before] /
                                     states[i].unit) < BK_FAR_OUT;
        for (int i = 0; i < n; i++) {
            double *row = path + (size_t)i * (size_t)points;
            row[j] = flies ? fmin(fmax(y[i] * states[i].unit, states[i].low), states[i].high)
                           : row[before];
            y[i] = row[j] / states[i].unit;
        }
    }
    gsl_odeiv2_driver_free(driver);
    return true;
}

double bk_stated_end(const bk_variable *state, bool initial) {
    const bk_range range = initial ? state->initial : state->final;
    if (state->guess.count) return bk_guess_at(state->guess, !initial);
    return isfinite(range.high_value - range.low_value) ? (range.low_value + range.high_value) / 2
                                                        : NAN;
}

/* One flight is bent to reach a stated value at its far end. Of two, each counts most near its own.
 */
static void join(bk_unknown *u, bk_start_kind kind, int points, double *forward,
                 const double *backward) {
    const double first = bk_guess_at(u->guess, 0),
                 last = u->source ? bk_stated_end(u->source, false) : NAN;
    const double end_miss = isnan(last) ? 0 : last - forward[points - 1];
    for (int j = 0; j < points; j++) {
        const double s = j / (points - 1.0);
        if (kind == BK_START_FORWARD || isnan(last))
            forward[j] += s * end_miss;
        else if (kind == BK_START_BACKWARD)
            forward[j] = backward[j] + (1 - s) * (first - backward[0]);
        else
            forward[j] += s * s * (3 - 2 * s) * (backward[j] - forward[j]);
    }
    u->guess = (bk_guess){points, forward};
}

void bk_start_fly(bk_model *model, bk_probe *probe, bk_start_kind kind) {
    const bk_block *block = probe->block;
    const size_t n = (size_t)block->state_count;
    const int points =
        (int)fmin(BK_START_POINTS * (1 + bk_probe_natural_cycles(probe)), BK_MOST_START_POINTS) + 1;
    const size_t size = n * (size_t)points;
    bk_arena scratch = {0};
    double *forward = BK_NEW(&model->arena, double, size),
           *backward = BK_NEW(&scratch, double, size + n);
    model->arena.failed |=
        !forward || !backward || !fly(probe, false, points, backward + size, forward) ||
        (kind != BK_START_FORWARD && !fly(probe, true, points, backward + size, backward));
    for (size_t i = 0; i < n && !model->arena.failed; i++)
        if (!block->states[i].source || !block->states[i].source->guess.count)
            join(&block->states[i], kind, points, forward + i * (size_t)points,
                 backward + i * (size_t)points);
    bk_arena_free(&scratch);
}

double bk_start_defect(bk_probe *p) {
    const double step = 1e-6;
    double sum = 0;
    for (int j = 0; j < BK_PROBE_POINTS; j++) bk_probe_place(p, j, bk_probe_fraction(j));
    bk_probe_run(p, BK_PROBE_POINTS);
    for (int j = 0; j < BK_PROBE_POINTS; j++) {
        const double s = bk_probe_fraction(j);
        double most = 0;
        for (int i = 0; i < p->block->state_count; i++) {
            const bk_unknown *x = &p->block->states[i];
            const double slope =
                (bk_guess_at(x->guess, s + step) - bk_guess_at(x->guess, s)) / step;
            const double defect =
                fabs(slope - bk_probe_output(p, j, p->duration) * bk_probe_output(p, j, i)) /
                x->unit;
            most = isnan(defect) ? INFINITY : fmax(most, defect);
        }
        sum += most / BK_PROBE_POINTS;
    }
    return sum;
}
