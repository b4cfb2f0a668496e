#include "model/angles.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Whether e is a wave that goes through whole cycles as u goes through the period. */
static bool is_wave(bk_model *model, bk_expr e, bk_expr u, double period) {
    const bk_node node = bk_graph_node(model->graph, e);
    if (node.op != BK_OP_SIN && node.op != BK_OP_COS && node.op != BK_OP_TAN) return false;
    if (!bk_is_analytic(model->graph, node.a)) return false;
    bk_expr slope = BK_ZERO;
    bk_gradient(model->graph, node.a, 1, &u, &slope);
    const double cycles = bk_model_value(model, slope, NULL) * period / (2 * M_PI);
    return cycles != 0 && fabs(cycles - round(cycles)) <= 1e-12 * fabs(cycles);
}

static bool is_periodic(bk_model *model, bk_expr e, bk_expr u, double period) {
    bk_graph *graph = model->graph;
    int count = 0, waves = 0;
    if (!bk_depends(graph, e, 1, &u, NULL)) return true;
    const bk_expr *listed = bk_nodes_of(graph, 1, &e, &count);
    bk_expr *nodes = malloc(2 * (size_t)count * sizeof *nodes);
    if (!nodes) return false;
    memcpy(nodes, listed, (size_t)count * sizeof *nodes);
    for (int i = 0; i < count; i++)
        if (is_wave(model, nodes[i], u, period)) {
            nodes[waves] = nodes[i];
            nodes[count + waves++] = bk_symbol(graph);
        }
    bk_substitute(graph, waves, nodes, nodes + count, 1, &e);
    free(nodes);
    return !bk_depends(graph, e, 1, &u, NULL);
}

static bool repeats_after(bk_model *model, int k, bk_expr u, double period) {
    const bk_problem *problem = model->problem;
    const bk_phase *phase = &problem->phases[k];
    bool repeats = true, steers = false;
    for (int i = 0; repeats && i < phase->state_count; i++) {
        steers |= bk_depends(model->graph, phase->states[i].rate, 1, &u, NULL);
        repeats = is_periodic(model, phase->states[i].rate, u, period);
    }
    for (int i = 0; repeats && i < phase->path_count; i++)
        repeats = is_periodic(
            model, bk_sub(model->graph, phase->path[i].right, phase->path[i].left), u, period);
    for (int i = 0; repeats && i < problem->term_count; i++)
        repeats = problem->terms[i].phase != k ||
                  is_periodic(model, problem->terms[i].operand, u, period);
    return repeats && steers;
}

double bk_angle_period(bk_model *model, int phase, const bk_variable *control) {
    static const double periods[] = {2 * M_PI, 360};
    const double width = control->bounds.high_value - control->bounds.low_value;
    for (int i = 0; i < 2 && isfinite(width); i++)
        if (width >= (1 - 1e-12) * periods[i] &&
            repeats_after(model, phase, control->symbol, periods[i]))
            return periods[i];
    return 0;
}
