#include "model/rows.h"

#include "model/invariant.h"

#include <math.h>

/* Scratch for one block. */
typedef struct {
    bk_model *model;
    bk_block *block;
    bk_expr *symbols; /* of q, or of the block's variables */
    bool *uses;
} survey;

static void note_statics(survey *s, bk_expr e, bool *used) {
    bk_depends(s->model->graph, e, s->model->q_count, s->symbols, s->uses);
    for (int i = 0; i < s->model->q_count; i++) used[i] |= s->uses[i];
}

static void find_statics(survey *s) {
    bk_model *model = s->model;
    bk_block *block = s->block;
    bool *used = BK_NEW(&model->arena, bool, model->q_count);
    if (!used) return;
    const bool ends = block == bk_model_ends(model);
    for (int i = 0; i < model->q_count; i++) {
        s->symbols[i] = model->q[i].symbol;
        used[i] = ends;
    }
    if (!ends) {
        note_statics(s, block->duration, used);
        note_statics(s, block->cost, used);
        for (int i = 0; i < block->state_count; i++) note_statics(s, block->rates[i], used);
        for (int i = 0; i < block->row_count; i++) note_statics(s, block->rows[i].expr, used);
    }
    int count = 0;
    for (int i = 0; i < model->q_count; i++) count += used[i];
    block->statics = BK_NEW(&model->arena, int, count);
    for (int i = 0; block->statics && i < model->q_count; i++)
        if (used[i]) block->statics[block->static_count++] = i;
}

/* Whether e is a number. If that number breaks the row, the model says so. */
static bool decided(bk_model *model, const bk_row *row, bk_expr e) {
    bk_model_fold(model, 1, &e);
    const bk_node node = bk_graph_node(model->graph, e);
    if (node.op != BK_OP_NUMBER || isnan(node.value)) return false;
    /* Rounding is judged against the two sides of the relation, where they are known. */
    const bk_node top = bk_graph_node(model->graph, row->expr);
    double size = 1e-3;
    if (top.op == BK_OP_SUB || top.op == BK_OP_ADD)
        size = fmax(size, fmax(fabs(bk_model_value(model, top.a, NULL)),
                               fabs(bk_model_value(model, top.b, NULL))));
    const double miss = row->kind == BK_ROW_EQUAL ? fabs(node.value) : -node.value;
    if (miss > 1e-7 * fmin(size, 1e300) && !model->impossible) {
        model->impossible = row;
        model->impossible_by = miss;
    }
    return true;
}

/* The value that the file fixes for state i at one end of phase k, or -1. */
static bk_expr fixed_end(const bk_problem *problem, int k, int i, bool initial) {
    const bk_variable *state = &problem->phases[k].states[i];
    const bk_range range = initial ? state->initial : state->final;
    if (bk_range_fixed(range)) return range.low;
    if (!initial || state->continues < 0) return -1;
    return fixed_end(problem, problem->phases[k].follows, state->continues, false);
}

static bool decided_at_end(const survey *s, const bk_row *row, bool initial) {
    bk_model *model = s->model;
    const int k = (int)(s->block - model->blocks);
    bk_expr e = row->expr;
    bk_substitute(model->graph, 1, &model->fraction, &(bk_expr){initial ? BK_ZERO : BK_ONE}, 1, &e);
    for (int i = 0; i < model->problem->phases[k].state_count; i++) {
        if (!s->uses[i]) continue;
        const bk_expr value = fixed_end(model->problem, k, i, initial);
        if (value < 0) return false;
        bk_substitute(model->graph, 1, &s->symbols[i], &value, 1, &e);
    }
    return decided(model, row, e);
}

/* A limit on the states may press on an end of its phase with a finite force, which no multiplier
 * that is spread over time can hold. So at the ends it is an end condition. */
static void move_to_end(const survey *s, bk_row row, bool initial) {
    bk_model *model = s->model;
    const bk_block *block = s->block;
    bk_substitute(model->graph, 1, &model->fraction, &(bk_expr){initial ? BK_ZERO : BK_ONE}, 1,
                  &row.expr);
    for (int i = 0; i < block->state_count; i++)
        bk_substitute(model->graph, 1, &s->symbols[i],
                      &model->q[(initial ? block->first : block->last) + i].symbol, 1, &row.expr);
    row.column = NULL;
    row.idle_first = row.idle_last = row.fixed_first = row.fixed_last = false;
    bk_model_add_row(model, bk_model_ends(model), row);
}

/* Returns whether the row still has anything to say. */
static bool classify(survey *s, bk_row *row) {
    const bk_block *block = s->block;
    const int width = bk_block_width(block), first_control = width - block->control_count;
    bk_depends(s->model->graph, row->expr, width, s->symbols, s->uses);
    bool has_state = false;
    for (int i = 0; i < width; i++)
        if (s->uses[i]) *(i < first_control ? &has_state : &row->has_control) = true;
    if (row->kind == BK_ROW_CONE) return true;
    if (decided(s->model, row, row->expr)) return false;
    if (row->kind == BK_ROW_STATE && row->has_control && !has_state) row->kind = BK_ROW_CONTROL;
    if (block == bk_model_ends(s->model)) return true;
    row->eased = row->kind == BK_ROW_STATE;
    if (row->has_control) return true;
    row->fixed_first |= decided_at_end(s, row, true);
    row->fixed_last |= decided_at_end(s, row, false);
    if (row->kind == BK_ROW_EQUAL && bk_is_invariant(s->model, block, row->expr)) {
        if (!row->fixed_first && !row->fixed_last) move_to_end(s, *row, true);
        return false;
    }
    row->idle_first = row->fixed_first || row->eased;
    row->idle_last = row->fixed_last || row->eased;
    if (row->eased && !row->fixed_first) move_to_end(s, *row, true);
    if (row->eased && !row->fixed_last) move_to_end(s, *row, false);
    return true;
}

static void sort_rows(survey *s) {
    bk_block *block = s->block;
    bk_row *sorted = BK_NEW(&s->model->arena, bk_row, block->row_count);
    bool *kept = BK_NEW(&s->model->arena, bool, block->row_count);
    if (!sorted || !kept) return;
    for (int i = 0; i < bk_block_width(block); i++)
        s->symbols[i] = bk_block_variable(s->model, block, i)->symbol;
    for (int i = 0; i < block->row_count; i++) kept[i] = classify(s, &block->rows[i]);
    int count = 0;
    for (int kind = BK_ROW_EQUAL; kind <= BK_ROW_CONE; kind++)
        for (int i = 0; i < block->row_count; i++)
            if (kept[i] && (int)block->rows[i].kind == kind) sorted[count++] = block->rows[i];
    block->rows = sorted;
    block->row_count = count;
}

void bk_rows_arrange(bk_model *model) {
    int room = 0;
    for (int k = 0; k < model->phase_count; k++)
        if (bk_block_width(&model->blocks[k]) > room) room = bk_block_width(&model->blocks[k]);
    room += model->q_count;
    survey s = {.model = model,
                .symbols = BK_NEW(&model->arena, bk_expr, room),
                .uses = BK_NEW(&model->arena, bool, room)};
    for (int k = 0; k <= model->phase_count && !model->arena.failed; k++) {
        s.block = &model->blocks[k];
        find_statics(&s);
        if (!model->arena.failed) sort_rows(&s);
    }
}
