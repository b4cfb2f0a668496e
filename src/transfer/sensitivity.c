/* At an optimum the objective changes with a constant as the Lagrangian does, with the flight and
 * the multipliers held. */
#include "transfer/sensitivity.h"

#include "transfer/trajectory.h"

typedef enum { MU, FORCE, FLOW, RADIUS, J2, SUN_MU, MOON_MU, CONSTANTS } constant;
static const double RELATIVE_STEP = 1e-6;

/* The model's own mu is one, so the body's enters through the units. */
static void scale_constant(constant which, double factor, bk_dynamics *d) {
    double *const plain[] = {NULL,         &d->thrust, &d->flow,   &d->radius,
                             &d->zonal[2], &d->sun_mu, &d->moon_mu};
    if (which != MU) {
        *plain[which] *= factor;
        return;
    }
    const double root = sqrt(factor);
    d->thrust /= factor, d->sun_mu /= factor, d->moon_mu /= factor, d->radiation /= factor;
    d->flow /= root, d->spin /= root, d->seconds /= root, d->units[BK_CLOCK] *= root;
}

/* The integral of H, and the term of the event at the end. */
static double lagrangian_of_arc(const bk_transfer_model *model, const bk_flow *flow,
                                const bk_arc *arc) {
    bk_rates rates;
    double sum = 0;
    bk_dynamics_rates(model, arc->mode, &arc->nodes, 0, BK_ARC_NODES, &rates);
    for (int j = 0; j < BK_ARC_NODES; j++)
        sum += bk_arc_half(arc) * flow->weights[j] *
               bk_hamiltonian(flow, false, &arc->nodes, &rates, j);
    if (arc->event.kind != BK_EDGE) return sum;
    bk_clearance gate;
    bk_dynamics_gate(model, arc->event.gate, &arc->nodes, BK_ARC_NODES, &gate);
    return sum + arc->event.multiplier * gate.value[BK_ARC_DEGREE];
}

/* Mean elements depend on the harmonics. */
static double lagrangian_of_ends(const bk_transfer_model *model, const bk_extremal *e) {
    const bk_departure departure = model->system.depart(model, e->free);
    const bk_arrival arrival = model->system.arrive(model, bk_last_leg(e)->end, bk_last_leg(e)->to);
    double sum = arrival.objective;
    for (int i = 0; i < BK_ORDER; i++) sum += e->legs->start[BK_ORDER + i] * departure.x[i];
    for (int c = 0; c < model->system.condition_count; c++)
        sum += e->multipliers[c] * arrival.conditions[c];
    return sum;
}

typedef struct {
    const bk_transfer_model *model, *changed;
    const bk_flow *flow;
} variation;

static void vary_leg(const void *context, const bk_extremal *e, int k, double *sum) {
    const variation *v = context;
    for (int a = 0; a < e->legs[k].arc_count; a++)
        *sum += lagrangian_of_arc(v->changed, v->flow, bk_arcs_of(e, k) + a) -
                lagrangian_of_arc(v->model, v->flow, bk_arcs_of(e, k) + a);
}

/* By the constant's logarithm. */
static double elasticity(const bk_transfer_model *model, const bk_flow *flow, const bk_extremal *e,
                         constant which) {
    bk_transfer_model changed = *model;
    scale_constant(which, 1 + RELATIVE_STEP, &changed.dynamics);
    double sum = 0;
    bk_sum_over_legs(e, vary_leg, &(variation){model, &changed, flow}, 1, &sum);
    if (which == RADIUS || which == J2)
        sum += lagrangian_of_ends(&changed, e) - lagrangian_of_ends(model, e);
    return sum / RELATIVE_STEP;
}

static void add(bk_named_values *list, const char *name, double value) {
    list->items[list->count++] = (bk_named_value){name, value};
}

/* The constants are in km, kg and days. */
static void list_constants(const bk_transfer_model *model, const bk_flow *flow,
                           const bk_solution *s, bk_named_values *out) {
    const bk_transfer *t = &model->transfer;
    const double unit = bk_transfer_objective_unit(model), mu = t->body.mu * BK_DAY * BK_DAY;
    const bk_named_value constants[CONSTANTS] = {
        {"mu", mu},
        {"force", t->thrust * BK_DAY * BK_DAY},
        {"flow", t->thrust / t->exhaust_velocity * BK_DAY},
        {"radius", model->dynamics.highest_zonal || bk_transfer_has_shadow(t) || t->drag_area > 0
                       ? t->body.radius
                       : 0},
        {"j2", t->body.zonal[2]},
        {"sun_mu", model->dynamics.sun_mu * mu},
        {"moon_mu", model->dynamics.moon_mu * mu}};
    add(out, "revolutions", unit * BK_TURN * s->state.slopes[BK_FREE_SPAN]);
    for (constant c = 0; c < CONSTANTS; c++)
        if (constants[c].value != 0)
            add(out, constants[c].name,
                unit * elasticity(model, flow, &s->extremal, c) / constants[c].value);
}

/* The costates are the objective's derivatives by the states at the ends, and -H is that by the
 * first longitude. */
static void list_ends(const bk_transfer_model *model, const bk_flow *flow, const bk_solution *s,
                      bk_named_values *out) {
    static const char *const names[2][BK_TRANSFER_STATES] = {
        {"initial(p)", "initial(f)", "initial(g)", "initial(h)", "initial(k)", "initial(m)",
         "initial(t)"},
        {"final(p)", "final(f)", "final(g)", "final(h)", "final(k)", "final(m)", "final(t)"}};
    const bk_transfer *t = &model->transfer;
    const double unit = bk_transfer_objective_unit(model), by_span = s->state.slopes[BK_FREE_SPAN];
    bk_end_points ends;
    bk_end_points_of(flow, &s->extremal, &ends);
    double hamiltonian = 0;
    for (int i = 0; i < BK_ORDER; i++) hamiltonian += ends.first.y[BK_ORDER + i] * ends.first.f[i];
    add(out, "initial(L)", unit * (by_span - hamiltonian));
    add(out, "duration(L)", unit * by_span);
    for (int last = 0; last < 2; last++)
        for (int i = 0; i < BK_TRANSFER_STATES; i++) {
            const bool fixed = i < BK_M
                                   ? !isnan((last ? &t->to : &t->from)->fixed[i])
                                   : !last || (i == BK_T && t->duration.low == t->duration.high);
            const double costate = unit * (last ? ends.last : ends.first).y[BK_ORDER + i] /
                                   bk_trajectory_unit(model, i);
            if (fixed) add(out, names[last][i], last ? -costate : costate);
        }
}

void bk_transfer_sensitivities(const bk_transfer_model *model, const bk_flow *flow,
                               const bk_solution *solution, bk_result *result) {
    bk_named_value constants[CONSTANTS + 1], ends[2 * BK_TRANSFER_STATES + 2];
    bk_named_values lists[2] = {{0, constants}, {0, ends}};
    list_constants(model, flow, solution, &lists[0]);
    list_ends(model, flow, solution, &lists[1]);
    result->constant_effects = bk_result_keep(result, lists[0].count, constants);
    result->end_effects = bk_result_keep(result, lists[1].count, ends);
}
