#include "model/model.h"

#include <math.h>
#include <stdlib.h>

void bk_model_destroy(bk_model **model) {
    if (!*model) return;
    bk_graph_destroy(&(*model)->graph);
    bk_arena_free(&(*model)->arena);
    free(*model);
    *model = NULL;
}

bool bk_phase_endless(const bk_phase *phase) {
    return phase->final.low_value == INFINITY || phase->duration.low_value == INFINITY;
}

bk_unknown *bk_block_variable(const bk_model *model, const bk_block *block, int index) {
    if (index < block->state_count) return &block->states[index];
    index -= block->state_count;
    if (index < block->static_count) return &model->q[block->statics[index]];
    return &block->controls[index - block->static_count];
}

void bk_model_fold(const bk_model *model, int count, bk_expr *exprs) {
    bk_substitute(model->graph, model->constant_count, model->constant_symbols,
                  model->constant_numbers, count, exprs);
}

double bk_model_value(const bk_model *model, bk_expr e, const double *q) {
    bk_model_fold(model, 1, &e);
    const bk_node node = bk_graph_node(model->graph, e);
    if (node.op == BK_OP_NUMBER) return node.value;
    bk_expr *symbols = q ? malloc(sizeof *symbols * (size_t)(model->q_count + 1)) : NULL;
    if (!symbols) return NAN;
    for (int i = 0; i < model->q_count; i++) symbols[i] = model->q[i].symbol;
    const double value = bk_value(model->graph, e, model->q_count, symbols, q);
    free(symbols);
    return value;
}

void bk_model_hold_durations(bk_model *model, double share) {
    for (int k = 0; k < model->phase_count; k++) {
        if (model->blocks[k].duration_index < 0) continue;
        const double guess = model->q[model->blocks[k].duration_index].guess.values[0],
                     least = fmax(model->problem->phases[k].duration.low_value, 0);
        model->constant_numbers[model->problem->constant_count + 2 * k + 1] =
            bk_number(model->graph, share * fmax(guess - least, 0));
    }
}

bk_unknown *bk_model_add_unknown(bk_model *model, bk_unknown **list, int *count, const char *name) {
    bk_unknown *room = bk_arena_grow(&model->arena, *list, *count, sizeof **list);
    if (!room) return NULL;
    *list = room;
    room[*count] = (bk_unknown){.name = name,
                                .symbol = bk_symbol(model->graph),
                                .kink = -1,
                                .low = -INFINITY,
                                .high = INFINITY,
                                .phase = -1,
                                .unit = 1};
    return &room[(*count)++];
}

void bk_model_add_row(bk_model *model, bk_block *block, bk_row row) {
    bk_row *room = bk_arena_grow(&model->arena, block->rows, block->row_count, sizeof row);
    if (!room) return;
    row.unit = 1;
    block->rows = room;
    room[block->row_count++] = row;
}

void bk_model_add_cone(bk_model *model, bk_block *block, bk_row row, bk_expr limit, int count,
                       const bk_expr *terms) {
    row.kind = BK_ROW_CONE;
    row.size = count + 1;
    row.expr = limit;
    bk_model_add_row(model, block, row);
    row.size = 0;
    row.column = NULL;
    for (int i = 0; i < count; i++) {
        row.expr = terms[i];
        bk_model_add_row(model, block, row);
    }
}
