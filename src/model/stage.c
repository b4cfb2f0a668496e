#include "model/stage.h"

#include "base/error.h"
#include "base/random.h"
#include "expr/call.h"
#include "model/probe.h"

#include <stdlib.h>

typedef struct {
    bk_model *model;
    bk_graph *graph;
    bk_arena *lasting, scratch;
    bk_stage *stage;
    bk_expr *variables; /* scaled */
    bk_expr *functions, hamiltonian;
    bk_group inputs[BK_IN_GROUPS];
} compiler;

static bk_expr *new_symbols(compiler *c, int count) {
    bk_expr *symbols = BK_NEW(&c->scratch, bk_expr, count);
    for (int i = 0; symbols && i < count; i++) symbols[i] = bk_symbol(c->graph);
    return symbols;
}

static bool make_inputs(compiler *c) {
    const bk_stage *s = c->stage;
    const int counts[BK_IN_GROUPS] = {s->nx, s->np + BK_DIALS, s->nu, s->nu, BK_AT_INPUTS,
                                      s->nx, s->rows};
    for (int g = 0; g < BK_IN_GROUPS; g++)
        c->inputs[g] = (bk_group){counts[g], new_symbols(c, counts[g])};
    c->variables = BK_NEW(&c->scratch, bk_expr, s->nv + 1);
    c->stage->linear = BK_NEW(c->lasting, bool, s->nu);
    if (c->scratch.failed || !c->stage->linear) return false;
    int v = 0;
    for (int g = BK_IN_STATES; g <= BK_IN_CONTROLS; g++)
        for (int i = 0; i < (g == BK_IN_STATICS ? s->np : counts[g]); i++)
            c->variables[v++] = c->inputs[g].exprs[i];
    return true;
}

static bk_expr per(compiler *c, bk_expr e, double unit) {
    return bk_mul(c->graph, e, bk_number(c->graph, 1 / unit));
}

/* Where a row is idle it is a constant that satisfies it. */
static bk_expr scaled_row(compiler *c, const bk_row *row, bk_expr e) {
    bk_graph *g = c->graph;
    const bk_expr *place = c->inputs[BK_IN_PLACE].exprs;
    const bk_expr live = bk_mul(g, row->idle_first ? place[BK_AT_NOT_FIRST] : BK_ONE,
                                row->idle_last ? place[BK_AT_NOT_LAST] : BK_ONE);
    e = bk_mul(g, live, per(c, e, row->unit));
    if (row->kind != BK_ROW_STATE) return e;
    if (row->eased) e = bk_add(g, e, c->inputs[BK_IN_STATICS].exprs[c->stage->np + BK_EASING]);
    return bk_add(g, e, bk_sub(g, BK_ONE, live));
}

/* A callback hides its form, so a slope is tried across a control's bounds, at points near the
 * guess. The answer decides only whether the control is smoothed. */
static bool seems_flat(compiler *c, bk_expr slope, int control) {
    const bk_stage *s = c->stage;
    int count = s->nv;
    for (int g = 0; g < BK_IN_GROUPS; g++) count += c->inputs[g].count;
    bk_expr *symbols = BK_NEW(&c->scratch, bk_expr, count);
    double *values = BK_NEW(&c->scratch, double, count);
    if (!symbols || !values) return false;
    const int own = s->nx + s->np + control;
    const bk_unknown *u = &s->block->controls[control];
    uint64_t seed = 1;
    for (int point = 0; point < 3; point++) {
        int n = 0;
        for (int g = 0; g < BK_IN_GROUPS; g++)
            for (int i = 0; i < c->inputs[g].count; i++, n++) {
                symbols[n] = c->inputs[g].exprs[i];
                values[n] = 0.55 + 0.4 * bk_random(&seed);
            }
        for (int v = 0; v < s->nv; v++) { /* a later value of a symbol overrides an earlier one */
            const bk_unknown *unknown = bk_block_variable(c->model, s->block, v);
            symbols[n + v] = c->variables[v];
            values[n + v] =
                (bk_guess_at(unknown->guess, 0.2 + 0.3 * point) - unknown->offset) / unknown->unit +
                1e-3 * (1 + bk_random(&seed));
        }
        double first = 0;
        for (int i = 0; i < 3; i++) {
            values[n + own] =
                (u->low + (0.1 + 0.37 * i) * (u->high - u->low) - u->offset) / u->unit;
            const double value = bk_value(c->graph, slope, count, symbols, values);
            if (i == 0) first = value;
            if (first == 0 || !(fabs(value - first) <= 1e-7 * fabs(first))) return false;
        }
    }
    return true;
}

static bk_expr smoothing_cost(compiler *c, bk_expr hamiltonian) {
    bk_graph *g = c->graph;
    bk_expr sum = BK_ZERO;
    for (int i = 0; i < c->stage->nu; i++) {
        const bk_unknown *control = &c->stage->block->controls[i];
        const bk_expr u = c->inputs[BK_IN_CONTROLS].exprs[i];
        const double width = control->high - control->low;
        bk_expr slope = BK_ZERO;
        if (isfinite(width)) bk_gradient(g, hamiltonian, 1, &u, &slope);
        if (slope == BK_ZERO) continue;
        if (bk_depends(g, slope, 1, &u, NULL) &&
            !(bk_has_call(g, slope) && seems_flat(c, slope, i)))
            continue;
        c->stage->linear[i] = true;
        const bk_expr off = bk_sub(
            g, per(c, u, width / control->unit),
            bk_add(g, c->inputs[BK_IN_CENTRES].exprs[i], bk_number(g, control->low / width)));
        sum = bk_add(g, sum, bk_mul(g, off, off));
    }
    sum = bk_mul(g, c->inputs[BK_IN_PLACE].exprs[BK_AT_SMOOTHING], per(c, sum, 2));
    return bk_mul(g, c->inputs[BK_IN_STATICS].exprs[c->stage->np + BK_SMOOTHING], sum);
}

static bool make_functions(compiler *c) {
    const bk_stage *s = c->stage;
    const bk_block *block = s->block;
    bk_graph *g = c->graph;
    bk_expr *f = c->functions = BK_NEW(&c->scratch, bk_expr, s->functions);
    bk_expr *from = BK_NEW(&c->scratch, bk_expr, s->nv + 1);
    bk_expr *to = BK_NEW(&c->scratch, bk_expr, s->nv + 1);
    if (c->scratch.failed) return false;
    for (int i = 0; i < s->nx; i++) f[i] = bk_mul(g, block->duration, block->rates[i]);
    for (int i = 0; i < s->rows; i++) f[s->nx + i] = block->rows[i].expr;
    f[s->functions - 1] = bk_mul(g, block->duration, block->cost);
    bk_model_fold(c->model, s->functions, f);
    for (int v = 0; v < s->nv; v++) {
        const bk_unknown *unknown = bk_block_variable(c->model, block, v);
        from[v] = unknown->symbol;
        to[v] = bk_add(g, bk_number(g, unknown->offset),
                       bk_mul(g, bk_number(g, unknown->unit), c->variables[v]));
    }
    from[s->nv] = c->model->fraction;
    to[s->nv] = c->inputs[BK_IN_PLACE].exprs[BK_AT_FRACTION];
    bk_substitute(g, s->nv + 1, from, to, s->functions, f);

    bk_expr h = f[s->functions - 1] = per(c, f[s->functions - 1], c->model->objective_unit);
    for (int i = 0; i < s->nx; i++) {
        f[i] = per(c, f[i], block->states[i].unit);
        h = bk_add(g, h, bk_mul(g, c->inputs[BK_IN_COSTATES].exprs[i], f[i]));
    }
    for (int i = 0; i < s->rows; i++) {
        f[s->nx + i] = scaled_row(c, &block->rows[i], f[s->nx + i]);
        h = bk_sub(g, h, bk_mul(g, c->inputs[BK_IN_MULTIPLIERS].exprs[i], f[s->nx + i]));
    }
    const bk_expr smoothing = smoothing_cost(c, h);
    f[s->functions - 1] = bk_add(g, f[s->functions - 1], smoothing);
    c->hamiltonian = bk_add(g, h, smoothing);
    return true;
}

/* Entries of a sparse matrix, in the order in which they were found. */
typedef struct {
    int count, capacity;
    int *rows, *columns;
    bk_expr *exprs;
} entries;

static bool append(compiler *c, entries *list, int row, int column, bk_expr e) {
    if (list->count == list->capacity) {
        const int capacity = 2 * list->capacity + 64;
        entries larger = {list->count, capacity, BK_NEW(c->lasting, int, capacity),
                          BK_NEW(c->lasting, int, capacity),
                          BK_NEW(&c->scratch, bk_expr, capacity)};
        if (!larger.rows || !larger.columns || !larger.exprs) return false;
        for (int i = 0; i < list->count; i++) {
            larger.rows[i] = list->rows[i];
            larger.columns[i] = list->columns[i];
            larger.exprs[i] = list->exprs[i];
        }
        *list = larger;
    }
    list->rows[list->count] = row;
    list->columns[list->count] = column;
    list->exprs[list->count++] = e;
    return true;
}

/* Appends the gradient of each expression as a row, or with `start` NULL the lower triangle. Only
 * the variables that a row holds are looked at, since the ends of many phases have thousands. */
static bool append_gradients(compiler *c, entries *list, int rows, const bk_expr *exprs, int count,
                             const bk_expr *by, int *start) {
    bk_expr *held = BK_NEW(&c->scratch, bk_expr, count);
    bk_expr *gradient = BK_NEW(&c->scratch, bk_expr, count);
    bk_pattern uses;
    if (!held || !gradient ||
        !bk_find_pattern(c->graph, rows, exprs, count, by, &c->scratch, &uses))
        return false;
    for (int row = 0; row < rows; row++) {
        const int first = uses.start[row];
        int n = 0;
        for (; first + n < uses.start[row + 1] && (start || uses.places[first + n] <= row); n++)
            held[n] = by[uses.places[first + n]];
        if (n) bk_gradient(c->graph, exprs[row], n, held, gradient);
        for (int k = 0; k < n; k++)
            if (gradient[k] != BK_ZERO &&
                !append(c, list, row, uses.places[first + k], gradient[k]))
                return false;
        if (start) start[row + 1] = list->count;
    }
    return true;
}

static bool find_slots(compiler *c, bk_derivatives *d, entries *hessian) {
    const bk_stage *s = c->stage;
    const bk_row *rows = s->block->rows;
    size_t count = 0;
    for (int r = s->kept; r < s->rows; r += rows[r].size) {
        const size_t n = (size_t)(d->start[s->nx + r + rows[r].size] - d->start[s->nx + r]);
        count += n * n;
    }
    int *slot = d->slots = BK_NEW(c->lasting, int, count);
    if (!slot) return false;
    for (int r = s->kept; r < s->rows; r += rows[r].size) {
        const int first = d->start[s->nx + r], last = d->start[s->nx + r + rows[r].size];
        for (int a = first; a < last; a++)
            for (int b = first; b < last; b++, slot++) {
                const int i = d->column[a], j = d->column[b];
                *slot = j > i ? -1 : 0;
                if (j > i) continue;
                while (*slot < hessian->count &&
                       (hessian->rows[*slot] != i || hessian->columns[*slot] != j))
                    ++*slot;
                if (*slot == hessian->count && !append(c, hessian, i, j, BK_ZERO)) return false;
            }
    }
    return true;
}

static bool differentiate(compiler *c, int count, const bk_expr *by, bk_derivatives *d) {
    const bk_stage *s = c->stage;
    bk_expr *first = BK_NEW(&c->scratch, bk_expr, count);
    d->start = BK_NEW(c->lasting, int, s->functions + 1);
    if (!first || !d->start) return false;
    entries jacobian = {0}, hessian = {0};
    if (!append_gradients(c, &jacobian, s->functions, c->functions, count, by, d->start))
        return false;
    d->column = jacobian.columns;
    bk_gradient(c->graph, c->hamiltonian, count, by, first);
    if (!append_gradients(c, &hessian, count, first, count, by, NULL)) return false;
    if (d->column && !find_slots(c, d, &hessian)) return false;
    d->hessian_count = hessian.count;
    d->hessian_row = hessian.rows;
    d->hessian_column = hessian.columns;
    const bk_group outputs[] = {{s->functions, c->functions},
                                {jacobian.count, jacobian.exprs},
                                {hessian.count, hessian.exprs}};
    d->tape = bk_tape_create(c->graph, BK_IN_GROUPS, c->inputs, 3, outputs);
    return d->tape != NULL;
}

static bk_stage count_parts(const bk_block *block) {
    bk_stage s = {.block = block,
                  .nx = block->state_count,
                  .np = block->static_count,
                  .nu = block->control_count,
                  .nv = bk_block_width(block),
                  .rows = block->row_count,
                  .functions = block->state_count + block->row_count + 1};
    bool mixed = false;
    for (int r = 0; r < s.rows; r++) {
        const bk_row *row = &block->rows[r];
        s.equalities += row->kind == BK_ROW_EQUAL;
        s.kept += row->kind <= BK_ROW_STATE;
        s.scalars += row->kind != BK_ROW_CONE;
        s.barriers += row->kind != BK_ROW_EQUAL && row->size > 0;
        mixed |= row->kind <= BK_ROW_STATE && row->has_control;
    }
    s.local_controls = s.nu > 0 && s.rows > s.kept && !mixed;
    return s;
}

static bool compile(compiler *c) {
    bk_stage *s = c->stage;
    if (!make_inputs(c) || !make_functions(c)) return false;
    s->values = bk_tape_create(c->graph, BK_IN_PLACE + 1, c->inputs, 1,
                               &(bk_group){s->functions, c->functions});
    return s->values && differentiate(c, s->nv, c->variables, &s->all) &&
           (!s->local_controls ||
            differentiate(c, s->nu, c->variables + s->nx + s->np, &s->by_controls));
}

bk_status bk_program_create(bk_model *model, bk_program **out, bk_error *error) {
    bk_program *program = *out = calloc(1, sizeof *program);
    if (!program) return BK_FAIL_MEMORY(error);
    program->stages = BK_NEW(&program->arena, bk_stage, model->phase_count + 1);
    bool fine = program->stages != NULL;
    while (fine && program->count <= model->phase_count) {
        compiler c = {.model = model,
                      .graph = model->graph,
                      .lasting = &program->arena,
                      .stage = &program->stages[program->count]};
        *c.stage = count_parts(&model->blocks[program->count++]);
        const int size = bk_graph_size(model->graph);
        fine = compile(&c) && !bk_graph_failed(model->graph);
        bk_graph_truncate(model->graph, size); /* a small graph stays in the cache */
        bk_arena_free(&c.scratch);
    }
    if (fine) return BK_OK;
    bk_program_destroy(out);
    return BK_FAIL(error, BK_ERR_MEMORY, "%s: the derivatives do not fit in memory",
                   model->problem->file);
}

void bk_program_destroy(bk_program **program) {
    if (!*program) return;
    for (int k = 0; k < (*program)->count; k++) {
        bk_stage *stage = &(*program)->stages[k];
        bk_tape_destroy(&stage->values);
        bk_tape_destroy(&stage->all.tape);
        bk_tape_destroy(&stage->by_controls.tape);
    }
    bk_arena_free(&(*program)->arena);
    free(*program);
    *program = NULL;
}

bool bk_controls_are_separable(const bk_program *program) {
    bool some = false;
    for (int k = 0; k + 1 < program->count; k++) {
        const bk_stage *s = &program->stages[k];
        if (s->nu > BK_MOST_SEPARABLE || (s->nu && s->barriers && !s->local_controls)) return false;
        some |= s->local_controls;
    }
    return some;
}
