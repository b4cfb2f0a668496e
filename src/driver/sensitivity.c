#include "driver/sensitivity.h"

#include "base/error.h"

#include <string.h>

enum { CHUNK = 8 }; /* steps evaluated at once */

/* The derivatives of one block's part of the Lagrangian by every constant. Its inputs are a
 * segment's rows up to the states, then the statics and the fraction. */
typedef struct {
    bk_tape *tape;
    int inputs, outputs;
    int *constants; /* that each output belongs to */
    bk_vec *in, *out;
} slopes;

static bool compile(bk_instance *instance, const bk_stage *stage, slopes *s) {
    bk_model *model = instance->model;
    bk_graph *g = model->graph;
    const bk_block *block = stage->block;
    const bk_layout at = bk_layout_of(stage);
    const int count = model->constant_count;
    s->inputs = at.width + stage->np + 1;
    bk_expr *in = BK_NEW(&instance->arena, bk_expr, s->inputs),
            *out = BK_NEW(&instance->arena, bk_expr, count);
    s->constants = BK_NEW(&instance->arena, int, count);
    s->in = BK_NEW(&instance->arena, bk_vec, CHUNK * s->inputs);
    s->out = BK_NEW(&instance->arena, bk_vec, CHUNK * count);
    if (instance->arena.failed) return false;
    for (int i = 0; i < at.width; i++) in[i] = bk_symbol(g);
    for (int i = 0; i < stage->nu; i++) in[at.u + i] = block->controls[i].symbol;
    for (int i = 0; i < stage->nx + stage->np; i++)
        in[at.x + i] = bk_block_variable(model, block, i)->symbol;
    in[s->inputs - 1] = model->fraction;
    bk_expr h = block->cost;
    for (int i = 0; i < stage->nx; i++)
        h = bk_add(g, h, bk_mul(g, in[at.lambda + i], block->rates[i]));
    h = bk_mul(g, block->duration, h);
    for (int r = 0; r < stage->rows; r++)
        h = bk_sub(g, h, bk_mul(g, in[at.z + r], block->rows[r].expr));
    bk_gradient(g, h, count, model->constant_symbols, out);
    for (int c = 0; c < count; c++) {
        if (out[c] == BK_ZERO) continue;
        s->constants[s->outputs] = c;
        out[s->outputs++] = out[c];
    }
    bk_model_fold(model, s->outputs, out);
    s->tape = bk_tape_create(g, 1, &(bk_group){s->inputs, in}, 1, &(bk_group){s->outputs, out});
    return s->tape != NULL;
}

static void add_segment(const double *border, const bk_stage *stage, slopes *s,
                        const bk_segment *segment, const double *tau, const double *w,
                        double *effects) {
    const int width = s->inputs - stage->np - 1, n = segment->degree + 1;
    for (int first = 0; first < n; first += CHUNK * BK_LANES) {
        const int count = n - first < CHUNK * BK_LANES ? n - first : CHUNK * BK_LANES;
        for (int i = 0; i < count; i++) {
            double *in = (double *)(s->in + i / BK_LANES * s->inputs) + i % BK_LANES;
            for (int r = stage->nx; r < width; r++)
                in[r * BK_LANES] = bk_segment_row(segment, r)[first + i];
            for (int j = 0; j < stage->np; j++)
                in[(width + j) * BK_LANES] = border[stage->block->statics[j]];
            in[(s->inputs - 1) * BK_LANES] = bk_segment_fraction(segment, tau[first + i]);
        }
        bk_tape_run(s->tape, (count + BK_LANES - 1) / BK_LANES,
                    &(bk_view){s->in, (size_t)s->inputs}, &(bk_view){s->out, (size_t)s->outputs});
        for (int i = 0; i < count; i++)
            for (int j = 0; j < s->outputs; j++)
                effects[s->constants[j]] += (segment->to - segment->from) / 2 * w[first + i] *
                                            s->out[i / BK_LANES * s->outputs + j][i % BK_LANES];
    }
}

static bool add_block(bk_instance *instance, const bk_trajectory *trajectory, int k, bool speaker,
                      double *effects) {
    const bk_stage *stage = &instance->program->stages[k];
    const bk_mesh mesh = trajectory->mesh;
    slopes s = {0};
    bool fine = compile(instance, stage, &s);
    if (fine && speaker && k == instance->model->phase_count)
        add_segment(trajectory->border, stage, &s,
                    &(bk_segment){.to = 2, .values = trajectory->ends}, &(double){0}, &(double){1},
                    effects);
    for (int j = 0; j < mesh.count && fine && s.outputs; j++) {
        bk_grid *grid = NULL;
        if (mesh.segments[j].phase != k || !mesh.segments[j].values) continue;
        fine = bk_grid_cache_get(instance->grids, mesh.segments[j].degree, &grid, NULL) == BK_OK;
        if (fine)
            add_segment(trajectory->border, stage, &s, &mesh.segments[j], bk_grid_nodes(grid),
                        bk_grid_weights(grid), effects);
    }
    bk_tape_destroy(&s.tape);
    return fine;
}

static void add_value(bk_result *result, bk_named_values *list, const char *name, double value) {
    for (int i = 0; list == &result->multipliers && i < list->count; i++)
        if (list->items[i].name && !strcmp(list->items[i].name, name)) {
            list->items[i].value += value;
            return;
        }
    bk_named_value *items = bk_arena_grow(&result->arena, list->items, list->count, sizeof *items);
    if (!items) return;
    items[list->count] = (bk_named_value){bk_arena_format(&result->arena, "%s", name), value};
    *list = (bk_named_values){list->count + 1, items};
}

/* A constant also acts through those that are defined from it. */
static void follow_definitions(bk_instance *instance, double *effects, bk_expr *slopes_of) {
    const bk_model *model = instance->model;
    for (int c = instance->problem->constant_count - 1; c > 0; c--) {
        const bk_expr definition = instance->problem->constants[c].definition;
        if (effects[c] == 0 || bk_graph_node(model->graph, definition).op == BK_OP_NUMBER) continue;
        bk_gradient(model->graph, definition, c, model->constant_symbols, slopes_of);
        for (int j = 0; j < c; j++)
            if (slopes_of[j] != BK_ZERO)
                effects[j] += effects[c] * bk_model_value(model, slopes_of[j], NULL);
    }
}

bk_status bk_add_sensitivities(bk_instance *instance, const bk_trajectory *trajectory,
                               bk_result *result) {
    const bk_problem *problem = instance->problem;
    const double sign = problem->maximize ? -1 : 1;
    int rank = 0;
    MPI_Comm_rank(instance->comm, &rank);
    double *effects = BK_NEW(&instance->arena, double, instance->model->constant_count);
    bk_expr *work = BK_NEW(&instance->arena, bk_expr, problem->constant_count);
    bool fine = effects && work;
    for (int k = 0; k <= problem->phase_count && fine; k++)
        fine = add_block(instance, trajectory, k, rank == 0, effects);
    BK_TRY(bk_instance_agree(instance, !fine));
    MPI_Allreduce(MPI_IN_PLACE, effects, instance->model->constant_count, MPI_DOUBLE, MPI_SUM,
                  instance->comm);
    follow_definitions(instance, effects, work);
    for (int c = 0; c < problem->constant_count; c++)
        add_value(result, &result->constant_effects, problem->constants[c].name, sign * effects[c]);
    for (int i = 0; i < 2 * problem->phase_count; i++)
        if (instance->model->nudged[i])
            add_value(result, &result->end_effects, instance->model->nudged[i],
                      sign * effects[problem->constant_count + i]);
    const bk_block *ends = bk_model_ends(instance->model);
    for (int r = 0; r < ends->row_count; r++) {
        const bk_row *row = &ends->rows[r];
        if (row->pins_end)
            add_value(result, &result->end_effects, row->column, sign * trajectory->ends[r]);
        else if (row->column)
            add_value(result, &result->multipliers, row->text, trajectory->ends[r]);
    }
    return bk_instance_agree(instance, result->arena.failed);
}
