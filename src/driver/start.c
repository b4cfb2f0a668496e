#include "driver/start.h"

#include "base/parameters.h"
#include "base/random.h"
#include "model/scaling.h"
#include "model/traits.h"

#include <string.h>

enum { BOW_POINTS = 17 };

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

/* A control gets a course of its own, and not only another level. */
static void shake(chooser *c, bk_unknown *u, bool is_control) {
    if (!c->start.shake) return;
    const double level = BK_SHAKE * bk_random(&c->seed);
    double values[BK_SHAKEN_POINTS];
    for (int i = 0; i < BK_SHAKEN_POINTS; i++)
        values[i] = bk_guess_at(u->guess, i / (BK_SHAKEN_POINTS - 1.0));
    if (is_control && u->guess.count == 1) set_values(c, u, BK_SHAKEN_POINTS, values);
    for (int i = 0; i < u->guess.count; i++)
        u->guess.values[i] += u->unit * (level + (is_control ? BK_SHAKE * bk_random(&c->seed) : 0));
}

/* A state moves most in the middle of its phase, and hardly at its ends. */
static bk_guess moved_guess(chooser *c, bk_unknown u, bool is_state, double move) {
    const int count = is_state && u.guess.count < BOW_POINTS ? BOW_POINTS : u.guess.count;
    double *values = BK_NEW(&c->model->arena, double, count);
    for (int i = 0; values && i < count; i++) {
        const double s = i / fmax(count - 1, 1),
                     share = is_state ? fmax(4 * s * (1 - s), BK_START_MARGIN) : 1;
        values[i] = bk_guess_at(u.guess, s) + share * move;
    }
    return (bk_guess){values ? count : 0, values};
}

static void push_inside(bk_unknown *u) {
    const double margin = BK_START_MARGIN * fmin(u->unit, u->high - u->low);
    for (int i = 0; i < u->guess.count; i++)
        u->guess.values[i] = fmin(fmax(u->guess.values[i], u->low + margin), u->high - margin);
}

static int state_named(const bk_phase *phase, const char *name) {
    for (int i = 0; i < phase->state_count; i++)
        if (!strcmp(phase->states[i].name, name)) return i;
    return -1;
}

/* The next value that the file states for a state, at the end of phase k or later. *phases counts
 * the phases that it takes to get there. */
static double next_stated(const bk_problem *problem, int k, int i, int *phases) {
    const bk_variable *state = &problem->phases[k].states[i];
    double value = bk_stated_end(state, false);
    ++*phases;
    for (int later = k + 1; isnan(value) && later < problem->phase_count; later++) {
        const bk_phase *phase = &problem->phases[later];
        const int j = phase->follows == k ? state_named(phase, state->name) : -1;
        if (j < 0) continue;
        value = bk_stated_end(&phase->states[j], true);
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
    double line[2] = {bk_stated_end(u->source, true), next_stated(problem, k, i, &phases)};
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
        const double factor = c->start.stretch != 0 ? 1 + c->start.stretch
                              : c->start.shake      ? pow(BK_SHAKEN_DURATION, bk_random(&c->seed))
                                                    : 1;
        if (factor != 1 && low < high)
            duration =
                fmin(fmax(duration * factor, low + BK_START_MARGIN * fmin(high - low, duration)),
                     high - BK_START_MARGIN * fmin(high - low, duration));
        set_value(c, &c->model->q[block->duration_index], duration);
        c->model->q[block->duration_index].unit = duration;
    }
    if (block->start_index >= 0) {
        c->model->q[block->start_index].offset = start;
        c->model->q[block->start_index].unit = guessed(c, block->duration_index, block->duration);
    }
}

/* How many values of the rates, the constraints and the cost are not finite along the guess. */
static int count_undefined(bk_probe *p) {
    int count = 0;
    for (int j = 0; j < BK_PROBE_POINTS; j++) bk_probe_place(p, j, j / (BK_PROBE_POINTS - 1.0));
    bk_probe_run(p, BK_PROBE_POINTS);
    for (int j = 0; j < BK_PROBE_POINTS; j++)
        for (int i = 0; i <= p->cost; i++) count += !isfinite(bk_probe_output(p, j, i));
    return count;
}

/* Moves guesses that the file does not give into the domain of the expressions: one variable at a
 * time, controls first, by the move that leaves the fewest values undefined. */
static void enter_domain(chooser *c, bk_probe *p) {
    static const double moves[] = {1, -1, 0.1, -0.1, 10, -10};
    int undefined = count_undefined(p);
    for (int v = p->inputs - 2; v >= 0 && undefined > 0; v--) {
        bk_unknown *u = bk_block_variable(c->model, p->block, v);
        const bk_unknown old = *u;
        bk_guess best = old.guess;
        if (!u->source || u->source->guess.count) continue;
        if (!(u->unit > 0)) u->unit = 1;
        for (size_t m = 0; m < sizeof moves / sizeof *moves && undefined > 0; m++) {
            u->guess = moved_guess(c, old, v < p->block->state_count, moves[m] * u->unit);
            push_inside(u);
            const int left = count_undefined(p);
            if (left < undefined) best = u->guess, undefined = left;
        }
        u->guess = best;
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

static void take_given(chooser *c, const bk_given_start *given) {
    bk_model *model = c->model;
    const bk_block *block = model->blocks;
    for (int i = 0; i < block->state_count; i++)
        if (given->states[i].count)
            set_values(c, &block->states[i], given->states[i].count, given->states[i].values);
    bk_unknown *span = &model->q[model->q_count - 1];
    set_value(c, span, span->unit = given->span);
    if (block->duration_index < 0) return;
    bk_unknown *duration = &model->q[block->duration_index];
    set_value(c, duration, duration->unit = given->duration);
}

static void choose_phase(chooser *c, int k) {
    bk_block *block = &c->model->blocks[k];
    for (int i = 0; i < block->state_count; i++) draw_line(c, k, i);
    for (int i = 0; i < block->control_count; i++) from_file(c, &block->controls[i]);
    choose_times(c, k);
    if (c->start.given) take_given(c, c->start.given);
    bk_units_of_phase(&c->probes[k]);

    const double swings = bk_probe_natural_cycles(&c->probes[k]);
    for (int i = 0; i < block->control_count; i++) {
        shake(c, &block->controls[i], true);
        push_inside(&block->controls[i]);
    }
    if (c->start.kind != BK_START_LINE) {
        enter_domain(c, &c->probes[k]);
        bk_start_fly(c->model, &c->probes[k], c->start.kind);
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
        bk_unknown *u = &block->states[i];
        /* A bow to one side breaks any symmetry of the problem. */
        if (c->start.shake)
            u->guess = moved_guess(c, *u, true, BK_BOW * u->unit * bk_random(&c->seed));
        push_inside(u);
    }
    enter_domain(c, &c->probes[k]);
    for (int i = 0; i < block->state_count; i++) {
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
        if (u->source) u->unit = fmax(u->unit, u->source->least_unit);
        if (!u->source || u->unit == 0) continue;
        shake(&c, u, false);
        push_inside(u);
    }
    for (int k = 0; k < model->phase_count && !model->arena.failed; k++) choose_phase(&c, k);
    for (int i = 0; i < model->problem->parameter_count; i++) {
        if (bk_guess_at(model->q[i].guess, 0) == 0) shake(&c, &model->q[i], false);
        push_inside(&model->q[i]);
    }
    for (int k = 0; k < model->phase_count; k++) finish_phase(&c, k);
    double at_ends = 0;
    const double change = bk_units_of_rest(model, probes, &at_ends);
    model->objective_unit = change > 0 ? change : 1;
    place_slacks(&c, &probes[model->phase_count]);
    return !model->arena.failed;
}

/* The two flights of a blend agree best at some durations, which decide how many turns it makes. */
static const bk_start CANDIDATES[BK_CANDIDATES] = {
    {.kind = BK_START_LINE},           {.kind = BK_START_FORWARD},
    {.kind = BK_START_BACKWARD},       {.kind = BK_START_BLEND},
    {BK_START_BLEND, .stretch = -0.5}, {BK_START_BLEND, .stretch = -0.25},
    {BK_START_BLEND, .stretch = 0.25}, {BK_START_BLEND, .stretch = 0.5}};

static double defect_of(bk_model *model, bk_probe *probes, MPI_Comm comm, bk_start start) {
    double defect = 0;
    const bool is_chosen = bk_start_choose(model, probes, start);
    for (int k = 0; k < model->phase_count && is_chosen; k++) {
        /* A straight line is no guess for a state that swings many times. */
        const bool swings =
            start.kind == BK_START_LINE && bk_probe_natural_cycles(&probes[k]) > BK_MANY_SWINGS;
        defect = fmax(defect, swings ? INFINITY : bk_start_defect(&probes[k]));
    }
    MPI_Bcast(&defect, 1, MPI_DOUBLE, 0, comm);
    return defect;
}

static bool has_free_duration(const bk_model *model) {
    for (int k = 0; k < model->phase_count; k++)
        if (model->blocks[k].duration_index >= 0 && !model->problem->phases[k].time_guess.count)
            return true;
    return false;
}

/* The line has the soundest units, so a flight must beat it by far. */
bool bk_start_next(bk_model *model, bk_probe *probes, MPI_Comm comm, bk_start_ranking *r,
                   bk_start *start) {
    const int count = has_free_duration(model) ? BK_CANDIDATES : BK_START_KINDS;
    while (r->known < count && (!r->known || r->used[0] || r->defects[0] > BK_GOOD_LINE)) {
        const int new = r->known++;
        r->defects[new] = defect_of(model, probes, comm, CANDIDATES[new]);
        for (int old = 0; old < new; old++) r->used[new] |= r->defects[old] == r->defects[new];
    }
    int best = -1;
    for (int i = 0; i < r->known; i++)
        if (!r->used[i] &&
            (best < 0 || r->defects[i] * (best ? 1 : BK_LINE_HANDICAP) < r->defects[best]))
            best = i;
    if (best < 0) return false;
    r->used[best] = true;
    *start = CANDIDATES[best];
    return true;
}
