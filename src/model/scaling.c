#include "model/scaling.h"

#include "base/parameters.h"
#include "base/random.h"
#include "model/traits.h"

#include <gsl/gsl_statistics_double.h>

static bk_unknown *variable(const bk_probe *p, int v) {
    return bk_block_variable(p->model, p->block, v);
}

static bool is_state(const bk_probe *p, int v) { return v < p->block->state_count; }
static bool is_control(const bk_probe *p, int v) {
    return v >= p->block->state_count + p->block->static_count;
}

typedef struct {
    double size, range, middle;
} extent;

/* Of the guess, and of the values that the file gives at the ends. */
static extent extent_of(const bk_unknown *u) {
    double low = INFINITY, high = -INFINITY;
    for (int i = 0; i < u->guess.count; i++) {
        low = fmin(low, u->guess.values[i]);
        high = fmax(high, u->guess.values[i]);
    }
    for (int end = 0; u->source && u->source->rate_line && end < 2; end++) {
        const bk_range range = end ? u->source->final : u->source->initial;
        if (!bk_range_fixed(range)) continue;
        low = fmin(low, range.low_value);
        high = fmax(high, range.low_value);
    }
    if (low > high) return (extent){0};
    return (extent){fmax(fabs(low), fabs(high)), high - low, (low + high) / 2};
}

/* What the file itself says of the size of a control, or 0. */
static double stated_unit(const bk_unknown *u) {
    if (u->source && u->source->scale > 0) return u->source->scale;
    const double size = extent_of(u).size, width = u->high - u->low;
    if (!isfinite(width)) return size;
    return size > 0 ? fmin(width / 2, 4 * size) : width / 2;
}

/* The most that a state's unit may be. */
static double largest_unit(const bk_unknown *u) {
    const double size = extent_of(u).size;
    return size > 0 ? size : u->high - u->low;
}

/* Scatters the points about the guess: controls over their units, and the rest over less. */
static void scatter(bk_probe *p, double reach) {
    uint64_t seed = 1;
    for (int i = 0; i < BK_PROBE_POINTS; i++) bk_probe_place(p, i, bk_probe_fraction(i));
    for (int v = 0; v < p->inputs - 1; v++) {
        const bk_unknown *u = variable(p, v);
        const double spread = u->unit * (is_control(p, v) ? 1 : is_state(p, v) ? 0.5 : 0.1);
        for (int i = 0; i < BK_PROBE_POINTS; i++) {
            double *value = bk_probe_input(p, i, v);
            const double move = reach * spread * bk_random(&seed);
            const double moved = *value + move < u->low || *value + move > u->high ? -move : move;
            if (*value + moved > u->low && *value + moved < u->high) *value += moved;
        }
    }
    bk_probe_run(p, BK_PROBE_POINTS);
}

static double travel(const bk_probe *p, int state) {
    return bk_probe_typical(p, p->duration) * bk_probe_typical(p, state);
}

/* While units are being chosen, a state's unit is how much it is known to change. That grows to the
 * distance that its rate carries it, as the others' units grow; but only so many times, since a
 * loop of fast states would feed on itself. Gives the count of sweeps. */
static int carry_forward(bk_probe *p) {
    int sweep = 0;
    for (int found = 1; found || sweep < 3; sweep++) {
        scatter(p, 1);
        found = 0;
        for (int v = 0; v < p->inputs - 1; v++) {
            bk_unknown *u = variable(p, v);
            const bool known = u->unit > 0;
            if (is_state(p, v) && (!known || sweep < 3))
                u->unit =
                    fmax(u->unit,
                         fmin(travel(p, v),
                              known && extent_of(u).size == 0 && sweep == 2 ? 0 : largest_unit(u)));
            if (u->kink >= 0 && !known) u->unit = bk_probe_typical(p, p->kinks + v);
            found |= !known && u->unit > 0;
        }
    }
    return sweep;
}

/* The largest change that point i shows against point 0, each in terms of what would matter. */
static double effect(const bk_probe *p, int i, int first_output) {
    const bk_block *block = p->block;
    double most = 0, reference = 0;
    for (int j = first_output; j < p->cost; j++) {
        const double base = bk_probe_output(p, 0, j);
        if (j >= p->rows)
            reference = block->rows[j - p->rows].size ? fabs(base) : reference;
        else {
            const double unit = fmax(block->states[j].unit, extent_of(&block->states[j]).size);
            reference = unit > 0 ? fmax(unit / bk_probe_output(p, 0, p->duration), fabs(base)) : 0;
        }
        const double change = bk_probe_output(p, i, j) - base;
        /* To get further from an obstacle means nothing. */
        const bool is_eased =
            j >= p->rows && block->rows[j - p->rows].kind == BK_ROW_STATE && base > 0 && change > 0;
        if (reference > 0 && !is_eased) most = fmax(most, fabs(change) / reference);
    }
    return most;
}

/* The least change of a variable that matters to a rate or a row from this output on, or 0. */
static double trace_towards(bk_probe *p, int v, double direction, int first_output) {
    const double lowest = 1e-22, factor = 30;
    for (int i = 0; i < BK_PROBE_POINTS; i++) {
        bk_probe_place(p, i, 0.4);
        if (i) *bk_probe_input(p, i, v) += direction * lowest * pow(factor, i);
    }
    bk_probe_run(p, BK_PROBE_POINTS);
    for (int i = 2; i < BK_PROBE_POINTS; i++) {
        const double below = effect(p, i - 1, first_output), above = effect(p, i, first_output);
        if (above < 1) continue;
        const double share = below > 0 && below < 1 ? log(below) / log(below / above) : 1;
        return lowest * pow(factor, i - 1 + share);
    }
    return 0;
}

/* An angle can only ever matter by a radian or so. */
static double trace_back(bk_probe *p, int v, int first_output) {
    const double direction = isfinite(variable(p, v)->high) ? -1 : 1;
    double change = trace_towards(p, v, direction, first_output);
    if (change == 0 && !isfinite(variable(p, v)->low) && direction > 0)
        change = trace_towards(p, v, -1, first_output);
    const bool is_angle = is_control(p, v) &&
                          bk_probe_is_angle(p, v - p->block->state_count - p->block->static_count);
    return is_angle && !(change > 0 && change < 1) ? 1 : change;
}

static void start_from_file(bk_probe *p) {
    for (int v = 0; v < p->inputs - 1; v++) {
        if (!is_state(p, v) && !is_control(p, v)) continue;
        bk_unknown *u = variable(p, v);
        u->offset = 0;
        u->unit = u->kink >= 0 ? 0 : is_state(p, v) ? extent_of(u).range : stated_unit(u);
    }
}

double bk_units_reach(bk_probe *probe) {
    start_from_file(probe);
    for (int v = 0; v < probe->inputs - 1; v++) { /* a path constraint may limit a control */
        bk_unknown *u = variable(probe, v);
        if (is_control(probe, v) && u->unit == 0 && u->kink < 0)
            u->unit = trace_back(probe, v, probe->rows);
    }
    carry_forward(probe);
    double least = INFINITY;
    for (int i = 0; i < probe->block->state_count; i++) {
        const double range = extent_of(variable(probe, i)).range, distance = travel(probe, i);
        if (range > 0 && distance > 0) least = fmin(least, distance / range);
    }
    return isfinite(least) ? least : 0;
}

/* Traces the controls, or the states, of which nothing is known yet. */
static bool trace_unknown(bk_probe *p, bool controls) {
    bool found = false;
    for (int v = 0; v < p->inputs - 1; v++) {
        bk_unknown *u = variable(p, v);
        if (u->unit > 0 || u->kink >= 0 || is_control(p, v) != controls || extent_of(u).size > 0)
            continue;
        u->unit = trace_back(p, v, 0);
        found |= u->unit > 0;
    }
    return found;
}

/* Each link of a chain multiplies the error of the unit before. A long one is a line of like
 * things, as of masses or of cells of a rod, so its states get the largest size that the file gives
 * any. */
static void level_chain(bk_probe *p) {
    double size = 0;
    for (int v = 0; v < p->block->state_count; v++)
        size = fmax(size, extent_of(variable(p, v)).size);
    for (int v = 0; v < p->block->state_count; v++) {
        bk_unknown *u = variable(p, v);
        u->unit = fmin(size > 0 ? size : 1, largest_unit(u));
    }
}

void bk_units_of_phase(bk_probe *probe) {
    start_from_file(probe);
    trace_unknown(probe, true);
    if (carry_forward(probe) > BK_LONG_CHAIN) level_chain(probe);
    while (trace_unknown(probe, false) || trace_unknown(probe, true)) {
        trace_unknown(probe, true);
        carry_forward(probe);
    }
    for (int v = 0; v < probe->inputs - 1; v++) {
        bk_unknown *u = variable(probe, v);
        const extent e = extent_of(u);
        if (is_state(probe, v) && u->source && u->source->scale > 0)
            u->unit = u->source->scale;
        else if (is_state(probe, v) && u->unit > 1e-12 * e.size && u->unit < e.size / 4) {
            /* A state that stays far from zero is measured by how much it changes. */
            u->unit *= 2;
            u->offset = e.middle;
        } else if (is_state(probe, v))
            u->unit = fmax(u->unit, e.size);
        if (u->source) u->unit = fmax(u->unit, u->source->least_unit);
        if (!(u->unit > 0)) u->unit = 1;
    }
}

void bk_units_from_range(bk_unknown *unknown, double low, double high) {
    const double size = fmax(fabs(low), fabs(high));
    const bool centred = unknown->offset != 0 && high - low < size / 2;
    unknown->offset = centred ? (low + high) / 2 : 0;
    unknown->unit = fmax(centred ? high - low : size, 0.03 * unknown->unit);
}

/* Sets the units of the rows from their steepest slope, and gives the sum of the cost's slopes. */
static double measure_slopes(bk_probe *p) {
    enum { HALF = BK_PROBE_POINTS / 2 };
    const double nudge = 1e-4;
    bk_block *block = (bk_block *)p->block;
    double cost = 0, changes[BK_PROBE_POINTS];
    for (int r = 0; r < block->row_count; r++) block->rows[r].unit = 0;
    scatter(p, 0.3);
    for (int i = 0; i < HALF; i++)
        for (int v = 0; v < p->inputs; v++) *bk_probe_input(p, i, v) = *bk_probe_input(p, 2 * i, v);
    for (int team = 0; team < p->team_count; team++) {
        /* The second half of the points becomes the first half, nudged. */
        for (int v = 0; v < p->inputs; v++) {
            const bool moves = v < p->inputs - 1 && p->teams[v] == team;
            const double step = moves ? nudge * variable(p, v)->unit : 0;
            for (int i = 0; i < HALF; i++)
                *bk_probe_input(p, HALF + i, v) = *bk_probe_input(p, i, v) + step;
        }
        bk_probe_run(p, BK_PROBE_POINTS);
        for (int j = p->rows; j <= p->cost; j++) {
            size_t count = 0;
            for (int i = 0; i < HALF; i++) {
                changes[count] = fabs(bk_probe_output(p, HALF + i, j) - bk_probe_output(p, i, j));
                count += isfinite(changes[count]) != 0;
            }
            /* A cost may be felt over a short while only. */
            const double slope = !count ? 0
                                        : (j == p->cost ? gsl_stats_mean(changes, 1, count)
                                                        : gsl_stats_median(changes, 1, count)) /
                                              nudge;
            if (j == p->cost)
                cost += slope;
            else
                block->rows[j - p->rows].unit = fmax(block->rows[j - p->rows].unit, slope);
        }
    }
    for (int r = 0; r < block->row_count; r += block->rows[r].size) {
        double unit = 0;
        for (int j = 0; j < block->rows[r].size; j++) unit = fmax(unit, block->rows[r + j].unit);
        for (int j = 0; j < block->rows[r].size; j++) block->rows[r + j].unit = unit > 0 ? unit : 1;
    }
    return cost * bk_probe_typical(p, p->duration);
}

double bk_units_of_rest(bk_model *model, bk_probe *probes, double *at_ends) {
    for (int k = 0; k < model->phase_count; k++) {
        const bk_block *block = &model->blocks[k];
        for (int i = 0; i < 2 * block->state_count; i++) {
            model->q[block->first + i].unit = block->states[i % block->state_count].unit;
            model->q[block->first + i].offset = block->states[i % block->state_count].offset;
        }
    }
    carry_forward(&probes[model->phase_count]);
    for (int i = 0; i < model->q_count; i++)
        if (!(model->q[i].unit > 0)) model->q[i].unit = 1;
    double change = *at_ends = measure_slopes(&probes[model->phase_count]);
    for (int k = 0; k < model->phase_count; k++) change += measure_slopes(&probes[k]);
    return change;
}
