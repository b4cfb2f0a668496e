#include "verify/estimate.h"

#include "base/parameters.h"

bk_segment_errors bk_worst_errors(int count, const bk_segment_errors *segments) {
    bk_segment_errors worst = {0};
    for (int k = 0; k < count; k++)
        for (size_t at = 0; at < sizeof worst; at += sizeof(double)) {
            double *most = (double *)((char *)&worst + at);
            if (!isnan(*most) && !(bk_error_at(&segments[k], at) <= *most))
                *most = bk_error_at(&segments[k], at);
        }
    return worst;
}

bool bk_has_junctions(const bk_program *program, const bk_events *events) {
    for (const bk_event *e = events->items; e < events->items + events->count; e++)
        if (e->row < program->stages[e->phase].kept) return true;
    return false;
}

/* Each inequality at the ends that holds the objective back costs it the barrier. */
static int active_ends(const bk_program *program, const bk_trajectory *trajectory) {
    const bk_stage *ends = &program->stages[program->count - 1];
    const double *multipliers = trajectory->ends, *slacks = multipliers + ends->rows;
    int count = 0;
    for (int r = ends->equalities; r < ends->rows; r += ends->block->rows[r].size)
        count += r >= ends->scalars || multipliers[r] > slacks[r];
    return count;
}

/* The excess over the dual bound has a sign and may vanish by luck, so the segments' own count too,
 * by the root of their squares.
 *
 * The bound is only as good as its minimum over the controls and its multipliers. It is not sharp
 * where the controls are not separable, on a singular arc, or where a constraint on the states
 * turns on or off. There the change since the coarser mesh may stand in for it, and the independent
 * flight gives a second opinion. But between free knots the controls are held to their arcs, so
 * they would not change with the mesh even if those were wrong. */
double bk_estimate_error(const bk_instance *in, const bk_iterate *iterate,
                         const bk_segment_errors *segments, const bk_events *events,
                         double *by_flight) {
    const bk_trajectory *trajectory = iterate->trajectory;
    double excess = 0, spread = 0, flown = 0, violations = 0, pinned = 0;
    for (const bk_segment_errors *s = segments; s < segments + trajectory->mesh.count; s++) {
        excess += s->excess;
        spread = hypot(spread, s->excess);
        flown += s->defect_cost;
        violations += s->violation_cost;
    }
    for (int i = 0; i < events->count; i++) pinned += events->items[i].loss;
    double error =
        fmax(fabs(excess), spread) + active_ends(in->program, trajectory) * trajectory->barrier;
    const bool is_sharp = in->traits.separable && !bk_has_junctions(in->program, events) &&
                          iterate->plan.knots != BK_KNOTS_ON_EVENTS;
    if (!is_sharp && iterate->plan.knots != BK_KNOTS_FREE) {
        const double change = bk_iterate_change(iterate) / in->model->objective_unit +
                              bk_program_barriers(in->program) * trajectory->barrier;
        error = fmax(fmin(error, change), fabs(flown)) + pinned + iterate->smoothing_loss;
    }
    error = fmax(error, violations) + iterate->gap;
    const double scale = bk_objective_scale(in, iterate->objective);
    *by_flight = fabs(flown) / scale;
    return (BK_SAFETY * error + BK_ROUNDING * fmax(scale, 1)) / scale;
}
