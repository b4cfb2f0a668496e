#include "transfer/trajectory.h"

#include "base/error.h"
#include "base/lone.h"

#include <string.h>

static const char *const state_names[BK_TRANSFER_STATES] = {"p", "f", "g", "h", "k", "m", "t"};
static const char *const control_names[BK_TRANSFER_CONTROLS] = {"ur", "ut", "un", "throttle"};
/* By whether there is a throttle. The floor's is first, and is left out with it. */
static const char *const multiplier_names[2][4] = {
    {"mu_path2", "mu_path1"}, {"mu_path2", "mu_throttle_low", "mu_throttle_high", "mu_path1"}};

typedef struct {
    double tau[BK_BATCH], last_weight;
} stored_grid;

double bk_trajectory_unit(const bk_transfer_model *model, int state) {
    const bk_dynamics *d = &model->dynamics;
    return d->units[state] * (state == BK_P       ? d->length
                              : state == BK_USED  ? -model->transfer.mass
                              : state == BK_CLOCK ? d->seconds / BK_DAY
                                                  : 1);
}

static double user_state(const bk_transfer_model *model, int state, double x) {
    return (state == BK_USED ? model->transfer.mass : 0) + bk_trajectory_unit(model, state) * x;
}

static const char **copy_names(bk_arena *arena, int count, const char *const *names) {
    const char **copy = BK_NEW(arena, const char *, count);
    for (int i = 0; copy && i < count; i++) copy[i] = names[i];
    return copy;
}

static void describe_phase(const bk_transfer_model *model, const bk_leg *first, const bk_leg *last,
                           int controls, bk_result *result) {
    bk_arena *arena = &result->arena;
    result->phases =
        bk_arena_grow(arena, result->phases, result->phase_count, sizeof *result->phases);
    if (!result->phases) return;
    bk_result_phase *phase = &result->phases[result->phase_count++];
    const bool has_throttle = controls > BK_THROTTLE, has_floor = model->transfer.floor > 0;
    const int multipliers = has_floor + 2 * has_throttle + 1;
    *phase = (bk_result_phase){.name = "main",
                               .time_name = "L",
                               .first_segment = result->segment_count,
                               .start = first->from,
                               .duration = last->to - first->from,
                               .state_count = BK_TRANSFER_STATES,
                               .control_count = controls,
                               .multiplier_count = multipliers,
                               .multiplier_names = copy_names(
                                   arena, multipliers, multiplier_names[has_throttle] + !has_floor),
                               .state_names = copy_names(arena, BK_TRANSFER_STATES, state_names),
                               .control_names = copy_names(arena, controls, control_names),
                               .initial = BK_NEW(arena, double, BK_TRANSFER_STATES),
                               .final = BK_NEW(arena, double, BK_TRANSFER_STATES),
                               .control_low = BK_NEW(arena, double, controls),
                               .control_high = BK_NEW(arena, double, controls)};
    if (arena->failed) return;
    for (int i = 0; i < BK_TRANSFER_STATES; i++) {
        phase->initial[i] = user_state(model, i, first->start[i]);
        phase->final[i] = user_state(model, i, last->end[i]);
    }
    for (int i = 0; i < controls; i++) {
        phase->control_low[i] = i == BK_THROTTLE ? 0 : -INFINITY;
        phase->control_high[i] = i == BK_THROTTLE ? 1 : INFINITY;
    }
}

/* The throttle costs H its propellant, and the push gains it the multiplier of the cone. The
 * switching function is the difference. The floor's multiplier is a spike at each touch. */
static void fill_multipliers(const bk_transfer_model *model, const bk_arc *arc,
                             const bk_points *points, const stored_grid *grid, int count,
                             double (*rows)[BK_ARC_NODES]) {
    const double objective = model->worth * bk_transfer_objective_unit(model),
                 *units = model->dynamics.units;
    bk_rates rates;
    bk_mode running = arc->mode;
    running.on = true;
    bk_dynamics_rates(&model->dynamics, running, points, 0, BK_ARC_NODES, &rates);
    for (int j = 0; j < BK_ARC_NODES && !arc->mode.stopped; j++) {
        const double switching = objective * rates.switching[j];
        rows[count - 1][j] =
            objective * points->y[BK_ORDER + BK_USED][j] * rates.f[BK_USED][j] - switching;
        if (count > 2)
            rows[count - 3][j] = fmax(switching, 0), rows[count - 2][j] = fmax(-switching, 0);
    }
    if (arc->event.kind != BK_TOUCH) return;
    const double per_height =
        model->dynamics.floor / (units[BK_P] * points->y[BK_P][BK_ARC_DEGREE]);
    rows[0][BK_ARC_DEGREE] =
        -objective * arc->event.multiplier * per_height / (bk_arc_half(arc) * grid->last_weight);
}

static void fill_segment(const bk_transfer_model *model, const bk_flow *flow, const bk_arc *arc,
                         const stored_grid *grid, const bk_result_phase *phase, double *values) {
    double(*rows)[BK_ARC_NODES] = (double(*)[BK_ARC_NODES])values, direction[3][BK_BATCH];
    const double objective = model->worth * bk_transfer_objective_unit(model);
    bk_points points;
    bk_rates rates;
    for (int j = 0; j < BK_BATCH; j++) points.s[j] = bk_arc_time(arc, grid->tau[j]);
    bk_arc_interpolate(flow, grid->tau, BK_CANONICAL, arc->nodes.y, points.y);
    bk_dynamics_rates(&model->dynamics, arc->mode, &points, 0, BK_ARC_NODES, &rates);
    if (arc->mode.on) bk_dynamics_steering(&model->dynamics, arc->mode, &points, direction);
    for (int j = 0; j < BK_ARC_NODES; j++) {
        for (int i = 0; i < BK_TRANSFER_STATES; i++) {
            const double unit = bk_trajectory_unit(model, i), costate = points.y[BK_ORDER + i][j];
            rows[i][j] = user_state(model, i, points.y[i][j]);
            rows[bk_row_rates(phase) + i][j] = unit * rates.f[i][j];
            rows[bk_row_costates(phase) + i][j] = objective * costate / unit;
            rows[bk_row_hamiltonian(phase)][j] += objective * costate * rates.f[i][j];
        }
        for (int i = 0; i < phase->control_count && arc->mode.on; i++)
            rows[bk_row_controls(phase) + i][j] = i == BK_THROTTLE ? 1 : direction[i][j];
    }
    fill_multipliers(model, arc, &points, grid, phase->multiplier_count,
                     rows + bk_row_multipliers(phase));
}

/* Ranks hold the segments of a result in order. */
static bk_status list_segments(const bk_extremal *e, bk_result *result, bk_error *error) {
    const int earlier = result->segment_count, size = bk_lone_or_size(e->comm);
    const int count = e->flown ? (int)(e->nodes / BK_ARC_NODES) : 1;
    double *starts = BK_NEW(&result->arena, double, count + 1);
    bk_result_segment *segments = BK_NEW(&result->arena, bk_result_segment, earlier + count);
    BK_TRY(bk_agree(e->comm, result->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
    bk_result_phase *phase = &result->phases[result->phase_count - 1];
    for (int g = 0; g < earlier; g++) segments[g] = result->segments[g];
    result->segments = segments;
    segments += earlier;
    result->segment_count += phase->segment_count = count;
    result->nodes = (long)BK_ARC_NODES * result->segment_count;
    for (int k = 0, g = 0; e->flown && k < e->count; g += e->legs[k++].arc_count)
        for (int a = 0; a < e->legs[k].arc_count && bk_owns_leg(e, k); a++)
            starts[g + a] = (bk_arc_from(bk_arcs_of(e, k) + a) - phase->start) / phase->duration;
    MPI_Allreduce(MPI_IN_PLACE, starts, count, MPI_DOUBLE, MPI_SUM, e->comm);
    starts[count] = 1;
    for (int g = 0; g < count; g++) {
        segments[g] = (bk_result_segment){.phase = result->phase_count - 1,
                                          .degree = BK_ARC_DEGREE,
                                          .rank = (int)((long)g * size / count),
                                          .from = starts[g],
                                          .to = starts[g + 1]};
        if (segments[g].rank == bk_lone_or_rank(e->comm))
            segments[g].values = BK_NEW(&result->arena, double, bk_row_count(phase) * BK_ARC_NODES);
    }
    return bk_agree(e->comm, result->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

static bk_status nodes_of(const char *name, stored_grid *out, bk_error *error) {
    bk_grid *grid = NULL;
    BK_TRY(bk_grid_create(name, BK_ARC_DEGREE, &grid, error));
    memcpy(out->tau, bk_grid_nodes(grid), BK_ARC_NODES * sizeof *out->tau);
    out->last_weight = bk_grid_weights(grid)[BK_ARC_DEGREE];
    bk_grid_destroy(&grid);
    return BK_OK;
}

static bk_leg departure_leg(const bk_transfer_model *model) {
    const bk_departure departure = model->system.depart(model, model->nominal);
    bk_leg leg = {.from = departure.from, .to = departure.from};
    memcpy(leg.start, departure.x, sizeof departure.x);
    memcpy(leg.end, departure.x, sizeof departure.x);
    return leg;
}

bk_status bk_trajectory_report(const bk_transfer_model *model, const bk_flow *flow,
                               const bk_extremal *e, bool with_throttle, bk_result *result,
                               bk_error *error) {
    const bk_leg at_rest = departure_leg(model);
    stored_grid grid = {{0}, 0};
    BK_TRY(bk_agree(e->comm, nodes_of(result->grid, &grid, error), error));
    describe_phase(model, e->flown ? e->legs : &at_rest, e->flown ? bk_last_leg(e) : &at_rest,
                   BK_THROTTLE + with_throttle, result);
    BK_TRY(list_segments(e, result, error));
    const bk_result_phase *phase = &result->phases[result->phase_count - 1];
    const bk_result_segment *segment = &result->segments[phase->first_segment];
    for (int at = 0; segment->values && !e->flown && at < BK_TRANSFER_STATES * BK_ARC_NODES; at++)
        segment->values[at] = phase->initial[at / BK_ARC_NODES];
    for (int k = 0; e->flown && k < e->count; k++)
        for (int a = 0; a < e->legs[k].arc_count; a++, segment++) {
            bk_arc arc;
            if (bk_owns_leg(e, k)) arc = bk_arcs_of(e, k)[a];
            bk_hand_over(e, bk_leg_owner(e, k), segment->rank, &arc, sizeof arc);
            if (segment->values) fill_segment(model, flow, &arc, &grid, phase, segment->values);
        }
    return BK_OK;
}
