#include "driver/start.h"

#include "base/parameters.h"
#include "base/random.h"
#include "model/scaling.h"
#include "model/traits.h"

#include <string.h>

typedef struct {
    bk_model *model;
    bk_probe *probes;
    bk_start start;
    uint64_t seed;
} chooser;

static void set_values(chooser *c, bk_unknown *u, int count, const double *values) {
    double *copy = BK_NEW(&c->model->arena, double, count);
    if (copy) memcpy(copy, values, sizeof *copy * (size_t)count);
    u->guess = (bk_guess){copy ? count : 0, copy};
}

static void set_value(chooser *c, bk_unknown *u, double value) { set_values(c, u, 1, &value); }

static double middle(double low, double high, double otherwise) {
    if (isfinite(high - low)) return (low + high) / 2;
    if (low > otherwise) return low + fabs(low);
    return high < otherwise ? high - fabs(high) : otherwise;
}

static void from_file(chooser *c, bk_unknown *u) {
    if (u->source && u->source->guess.count)
        set_values(c, u, u->source->guess.count, u->source->guess.values);
    else
        set_value(c, u, middle(u->low, u->high, 0));
}

static void shake(chooser *c, bk_unknown *u) {
    if (!c->start.shake) return;
    const double move = 0.5 * u->unit * bk_random(&c->seed);
    for (int i = 0; i < u->guess.count; i++) u->guess.values[i] += move;
}

/* Bows a state's guess to one side, which breaks any symmetry of the problem. */
static void bow(chooser *c, bk_unknown *u) {
    enum { POINTS = 17 };
    if (!c->start.shake || u->guess.count > POINTS) return;
    double values[POINTS];
    const double height = 0.1 * u->unit * bk_random(&c->seed);
    for (int i = 0; i < POINTS; i++) {
        const double s = i / (POINTS - 1.0);
        values[i] = bk_guess_at(u->guess, s) + height * 4 * s * (1 - s);
    }
    set_values(c, u, POINTS, values);
}

static void push_inside(bk_unknown *u) {
    const double margin = 0.01 * fmin(u->unit, u->high - u->low);
    for (int i = 0; i < u->guess.count; i++)
        u->guess.values[i] = fmin(fmax(u->guess.values[i], u->low + margin), u->high - margin);
}

static int state_named(const bk_phase *phase, const char *name) {
    for (int i = 0; i < phase->state_count; i++)
        if (!strcmp(phase->states[i].name, name)) return i;
    return -1;
}

/* What the file says of one end of a state, or NaN. */
static double stated_end(const bk_variable *state, bool initial) {
    const bk_range range = initial ? state->initial : state->final;
    if (state->guess.count) return bk_guess_at(state->guess, !initial);
    return isfinite(range.high_value - range.low_value)
               ? middle(range.low_value, range.high_value, 0)
               : NAN;
}

/* The next value that the file states for a state, at the end of phase k or later. *phases counts
 * the phases that it takes to get there. */
static double next_stated(const bk_problem *problem, int k, int i, int *phases) {
    const bk_variable *state = &problem->phases[k].states[i];
    double value = stated_end(state, false);
    ++*phases;
    for (int later = k + 1; isnan(value) && later < problem->phase_count; later++) {
        const bk_phase *phase = &problem->phases[later];
        const int j = phase->follows == k ? state_named(phase, state->name) : -1;
        if (j < 0) continue;
        value = stated_end(&phase->states[j], true);
        return isnan(value) ? next_stated(problem, later, j, phases) : value;
    }
    return value;
}

static void draw_line(chooser *c, int k, int i) {
    const bk_problem *problem = c->model->problem;
    bk_unknown *u = &c->model->blocks[k].states[i];
    if (!u->source || u->source->guess.count) {
        from_file(c, u);
        return;
    }
    const int follows = problem->phases[k].follows;
    const int before = follows < 0 ? -1 : state_named(&problem->phases[follows], u->name);
    int phases = 0;
    double line[2] = {stated_end(u->source, true), next_stated(problem, k, i, &phases)};
    if (isnan(line[0]) && before >= 0)
        line[0] = bk_guess_at(c->model->blocks[follows].states[before].guess, 1);
    const bk_range initial = u->source->initial, final = u->source->final;
    if (isnan(line[0]))
        line[0] = middle(initial.low_value, initial.high_value,
                         isnan(line[1]) ? middle(u->low, u->high, 0) : line[1]);
    line[1] = isnan(line[1]) ? middle(final.low_value, final.high_value, line[0])
                             : line[0] + (line[1] - line[0]) / phases;
    set_values(c, u, 2, line);
}

static double guessed(chooser *c, int index, bk_expr otherwise) {
    return index < 0 ? bk_model_value(c->model, otherwise, NULL)
                     : bk_guess_at(c->model->q[index].guess, 0);
}

/* With no upper limit, a phase lasts as long as its states need to get where they must. */
static double needed_duration(chooser *c, int k, double least) {
    bk_unknown *u = &c->model->q[c->model->blocks[k].duration_index];
    const int follows = c->model->problem->phases[k].follows;
    double duration = least > 0 ? 2 * least : 1;
    if (follows >= 0 && least == 0)
        duration = guessed(c, c->model->blocks[follows].duration_index,
                           c->model->blocks[follows].duration);
    set_value(c, u, duration);
    for (int i = 0; i < 40 && u->guess.count; i++) {
        u->unit = u->guess.values[0] = duration;
        const double reach = bk_units_reach(&c->probes[k]);
        if (reach == 0 || fabs(log(reach)) < 0.01) break;
        duration /= sqrt(reach);
    }
    return fmax(duration, 1.1 * least);
}

static void choose_times(chooser *c, int k) {
    const bk_phase *phase = &c->model->problem->phases[k];
    const bk_block *block = &c->model->blocks[k];
    double start = guessed(c, -1, block->start);
    if (block->start_index >= 0) {
        const bk_block *before = &c->model->blocks[phase->time_continues ? phase->follows : k];
        if (phase->time_continues)
            start = guessed(c, before->start_index, before->start) +
                    guessed(c, before->duration_index, before->duration);
        else if (phase->time_guess.count)
            start = phase->time_guess.values[0];
        else
            start = middle(phase->initial.low_value, phase->initial.high_value, 0);
        set_value(c, &c->model->q[block->start_index], start);
    }
    if (block->duration_index >= 0) {
        double high = phase->duration.high_value;
        double low = fmax(0, fmax(phase->duration.low_value, phase->final.low_value - start));
        int sharers = 1; /* phases that fit in before the next limit on the time */
        for (int later = k; later < c->model->phase_count; later++, sharers++) {
            const bk_phase *next = &c->model->problem->phases[later];
            if (later > k && !(next->time_continues && next->follows == later - 1)) break;
            const double left = next->final.high_value - start;
            if (left > 0) high = fmin(high, later == k ? left : 2 * left / sharers);
        }
        double duration =
            phase->time_guess.count ? phase->time_guess.values[1] - phase->time_guess.values[0] : 0;
        if (!(duration > 0))
            duration = isfinite(high) ? (low + high) / 2 : needed_duration(c, k, low);
        const double factor = c->start.stretch > 0 ? 1 + c->start.stretch
                              : c->start.shake     ? pow(4, bk_random(&c->seed))
                                                   : 1;
        if (factor != 1 && low < high)
            duration = fmin(fmax(duration * factor, low + 0.01 * fmin(high - low, duration)),
                            high - 0.01 * fmin(high - low, duration));
        set_value(c, &c->model->q[block->duration_index], duration);
        c->model->q[block->duration_index].unit = duration;
    }
    if (block->start_index >= 0) {
        c->model->q[block->start_index].offset = start;
        c->model->q[block->start_index].unit = guessed(c, block->duration_index, block->duration);
    }
}

/* rates = dx/ds at x, with everything else on its guess. */
static void slope_at(bk_probe *p, double s, const double *x, double *rates) {
    bk_probe_place(p, 0, s);
    for (int i = 0; i < p->block->state_count; i++) *bk_probe_input(p, 0, i) = x[i];
    bk_probe_run(p, 1);
    for (int i = 0; i < p->block->state_count; i++)
        rates[i] = bk_probe_output(p, 0, p->duration) * bk_probe_output(p, 0, i);
}

/* One classical Runge-Kutta step, held within the bounds. work has room for three states. */
static void advance(bk_probe *p, double s, double h, double *x, double *work) {
    const int n = p->block->state_count;
    double *stage = work, *rates = work + n, *sum = rates + n;
    for (int i = 0; i < n; i++) rates[i] = sum[i] = 0;
    for (int k = 0; k < 4; k++) {
        const double part = (k == 0 ? 0 : k == 3 ? 1 : 0.5) * h;
        for (int i = 0; i < n; i++) stage[i] = x[i] + part * rates[i];
        slope_at(p, s + part, stage, rates);
        for (int i = 0; i < n; i++) sum[i] += (k % 3 ? 2 : 1) * h / 6 * rates[i];
    }
    for (int i = 0; i < n; i++) {
        const bk_unknown *u = &p->block->states[i];
        if (fabs(sum[i]) < u->unit) x[i] = fmin(fmax(x[i] + sum[i], u->low), u->high);
    }
}

/* A state with a guess keeps it, and one with a final value is bent to reach it. */
static void simulate(chooser *c, int k) {
    const bk_block *block = &c->model->blocks[k];
    const int n = block->state_count,
              steps = (int)fmin(128 + 256 * bk_probe_natural_cycles(&c->probes[k]), 1e6);
    const size_t points = (size_t)steps + 1;
    double *path = BK_NEW(&c->model->arena, double, points *(size_t)n),
           *x = BK_NEW(&c->model->arena, double, 4 * n);
    if (!path || !x) return;
    for (int i = 0; i < n; i++) x[i] = bk_guess_at(block->states[i].guess, 0);
    for (int step = 0; step <= steps; step++) {
        for (int i = 0; i < n; i++) path[(size_t)i * points + (size_t)step] = x[i];
        advance(&c->probes[k], (double)step / steps, 1.0 / steps, x, x + n);
    }
    for (int i = 0; i < n; i++) {
        bk_unknown *u = &block->states[i];
        if (u->source && u->source->guess.count) continue;
        double *values = path + (size_t)i * points;
        const double miss = u->source ? stated_end(u->source, false) - values[steps] : NAN;
        for (int j = 0; !isnan(miss) && j <= steps; j++) values[j] += miss * j / steps;
        u->guess = (bk_guess){steps + 1, values};
    }
}

/* Starts each slack on the safe side of its kink. */
static void place_slacks(chooser *c, bk_probe *p) {
    for (int v = p->inputs - 2; v >= 0; v--) {
        bk_unknown *u = bk_block_variable(c->model, p->block, v);
        if (u->kink < 0) continue;
        enum { POINTS = BK_PROBE_POINTS };
        double values[POINTS];
        const int count = p->block == bk_model_ends(c->model) ? 1 : POINTS;
        const double side = bk_graph_node(c->model->graph, u->kink).op == BK_OP_MIN ? -1 : 1;
        for (int i = 0; i < POINTS; i++) bk_probe_place(p, i, i / (POINTS - 1.0));
        bk_probe_run(p, POINTS);
        for (int i = 0; i < count; i++)
            values[i] = bk_probe_output(p, i, p->kinks + v) + 0.3 * side * u->unit;
        set_values(c, u, count, values);
    }
}

static void choose_phase(chooser *c, int k) {
    bk_block *block = &c->model->blocks[k];
    for (int i = 0; i < block->state_count; i++) draw_line(c, k, i);
    for (int i = 0; i < block->control_count; i++) from_file(c, &block->controls[i]);
    choose_times(c, k);
    bk_units_of_phase(&c->probes[k]);

    const double swings = bk_probe_natural_cycles(&c->probes[k]);
    for (int i = 0; i < block->control_count; i++) {
        shake(c, &block->controls[i]);
        push_inside(&block->controls[i]);
    }
    /* A straight line is no guess for a state that swings many times. */
    if (c->start.simulate != (swings > BK_MANY_SWINGS)) {
        simulate(c, k);
        bk_units_of_phase(&c->probes[k]);
    }
    for (int v = 0; c->start.plain && v < bk_block_width(block); v++) {
        bk_unknown *u = bk_block_variable(c->model, block, v);
        if (v >= block->state_count && v < block->state_count + block->static_count) continue;
        u->unit = fmax(1, fmax(fabs(bk_guess_at(u->guess, 0)), fabs(bk_guess_at(u->guess, 1))));
        u->offset = 0;
    }
    /* Over many swings a small push adds up. */
    for (int i = 0; swings > BK_MANY_SWINGS && i < block->control_count; i++)
        if (block->controls[i].source && !block->controls[i].source->guess.count &&
            !isfinite(block->controls[i].high - block->controls[i].low))
            block->controls[i].unit /= 2 * M_PI * swings;
    for (int i = 0; i < 2 * block->state_count; i++)
        set_value(
            c, &c->model->q[block->first + i],
            bk_guess_at(block->states[i % block->state_count].guess, i >= block->state_count));
}

/* Pushing comes last, lest a later phase take the margin for the size of a state. */
static void finish_phase(chooser *c, int k) {
    bk_block *block = &c->model->blocks[k];
    for (int i = 0; i < block->state_count; i++) {
        bow(c, &block->states[i]);
        push_inside(&block->states[i]);
        set_value(c, &c->model->q[block->first + i], bk_guess_at(block->states[i].guess, 0));
        set_value(c, &c->model->q[block->last + i], bk_guess_at(block->states[i].guess, 1));
    }
    place_slacks(c, &c->probes[k]);
}

bool bk_start_choose(bk_model *model, bk_probe *probes, bk_start start) {
    chooser c = {model, probes, start, (uint64_t)start.shake * 7919U};
    for (int i = 0; i < model->q_count; i++) {
        bk_unknown *u = &model->q[i];
        from_file(&c, u);
        u->offset = 0;
        u->unit = u->kink >= 0 ? 0 : fmin(fabs(bk_guess_at(u->guess, 0)), u->high - u->low);
        if (u->source && u->unit == 0 && isfinite(u->high - u->low)) u->unit = u->high;
        if (!u->source || u->unit == 0) continue;
        shake(&c, u);
        push_inside(u);
    }
    for (int k = 0; k < model->phase_count && !model->arena.failed; k++) choose_phase(&c, k);
    for (int i = 0; i < model->problem->parameter_count; i++) {
        if (bk_guess_at(model->q[i].guess, 0) == 0) shake(&c, &model->q[i]);
        push_inside(&model->q[i]);
    }
    for (int k = 0; k < model->phase_count; k++) finish_phase(&c, k);
    double at_ends = 0;
    const double change = bk_units_of_rest(model, probes, &at_ends);
    model->objective_unit = change > 0 ? change : 1;
    place_slacks(&c, &probes[model->phase_count]);
    return !model->arena.failed;
}
