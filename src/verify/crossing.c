#include "verify/crossing.h"

#include "base/parameters.h"

enum { HALVINGS = 50, MARCHES = 150 };
static const double FIRST_STRIDE = 1e-6, STRIDE_GROWTH = 1.2; /* which reach a million units */

/* The nearest fraction, on the way to `end`, at which the constraint holds. */
static double find_edge(const bk_limit *l, const bk_between *b, double inside, double end) {
    double outside = inside;
    for (int i = 0; i <= HALVINGS && bk_limit_at(l, b, outside) < 0; i++)
        outside = inside + ldexp(end - inside, i - HALVINGS);
    for (int i = 0; i < HALVINGS; i++) {
        const double middle = (inside + outside) / 2;
        *(bk_limit_at(l, b, middle) < 0 ? &inside : &outside) = middle;
    }
    return outside;
}

/* The gradient by the scaled inputs, as a unit vector. */
static void direction_at(const bk_limit *l, const bk_between *b, double fraction,
                         double *direction) {
    double length = 0;
    bk_limit_at(l, b, fraction);
    for (int v = 0; v < l->inputs; v++)
        length = hypot(length, direction[v] = l->out[1 + v].low * l->units[v]);
    for (int v = 0; v < l->inputs; v++) direction[v] /= length;
}

typedef struct {
    const bk_limit *limit;
    bk_crossing *crossing;
    bk_expr *symbols, *rows; /* of the inputs; the block's rows, folded */
    double *point;
    double nearest;
} march;

static bool is_free(const march *m) {
    const bk_limit *l = m->limit;
    for (int r = 0; r < l->block->row_count; r++) {
        const bk_row *row = &l->block->rows[r];
        if (row != l->row &&
            (row->kind != BK_ROW_STATE || row->has_control || !(row->relation || row->column)))
            continue;
        if (!(bk_value(l->model->graph, m->rows[r], l->inputs, m->symbols, m->point) > 0))
            return false;
    }
    return true;
}

/* Both ways along a direction of the scaled states, once it is turned into the plane. */
static void march_along(march *m, double *direction) {
    const bk_limit *l = m->limit;
    const bk_crossing *c = m->crossing;
    const int nx = l->block->state_count;
    double across = 0, squares = 1e-300, length = 0, whole = 0;
    for (int i = 0; i < nx; i++) whole = hypot(whole, direction[i]);
    for (int i = 0; i < nx; i++)
        across += direction[i] * c->normal[i] * l->units[i],
            squares += pow(c->normal[i] * l->units[i], 2);
    for (int i = 0; i < nx; i++)
        length = hypot(length, direction[i] -= across / squares * c->normal[i] * l->units[i]);
    for (int k = 0; k < 2 * MARCHES && length > 1e-3 * whole; k++) {
        const double stride = FIRST_STRIDE * pow(STRIDE_GROWTH, k >> 1);
        if (stride >= m->nearest) return;
        for (int i = 0; i < nx; i++)
            m->point[i] =
                c->middle[i] + (k % 2 ? -stride : stride) * direction[i] / length * l->units[i];
        if (!is_free(m)) continue;
        m->nearest = stride;
        for (int i = 0; i < nx; i++) c->way_round[i] = m->point[i];
    }
}

/* The limit has just been evaluated at the middle. The gradient there points the shortest way out,
 * unless the passage is symmetric. */
static void find_way_round(const bk_limit *l, bk_arena *scratch, bk_crossing *c) {
    const int nx = l->block->state_count;
    march m = {l,
               c,
               BK_NEW(scratch, bk_expr, l->inputs),
               BK_NEW(scratch, bk_expr, l->block->row_count),
               BK_NEW(scratch, double, l->inputs),
               INFINITY};
    double *direction = BK_NEW(scratch, double, nx);
    if (scratch->failed) return;
    for (int v = 0; v < l->inputs; v++) {
        m.symbols[v] = v < l->inputs - 1 ? bk_block_variable(l->model, l->block, v)->symbol
                                         : l->model->fraction;
        m.point[v] = l->in[v].low;
    }
    for (int r = 0; r < l->block->row_count; r++) m.rows[r] = l->block->rows[r].expr;
    bk_model_fold(l->model, l->block->row_count, m.rows);
    for (int axis = -1; axis < nx && l->row->size == 1; axis++) {
        for (int i = 0; i < nx; i++)
            direction[i] = axis < 0 ? l->out[1 + i].low * l->units[i] : i == axis && l->uses[i];
        march_along(&m, direction);
    }
}

bool bk_crossing_find(const bk_limit *l, const bk_between *b, double fraction, bk_arena *scratch,
                      bk_crossing *c) {
    const int nx = l->block->state_count;
    const bk_relation *relation = l->row->relation;
    double *inward = BK_NEW(scratch, double, l->inputs),
           *outward = BK_NEW(scratch, double, l->inputs), cosine = 0;
    const double found = bk_limit_at(l, b, fraction);
    if (!inward || !outward || !(found < 0) || (relation && relation->is_implied)) return false;
    const double entry = find_edge(l, b, fraction, b->fractions[0]),
                 leaving = find_edge(l, b, fraction, b->fractions[b->points - 1]);
    /* Beside its own gate the trajectory only cuts a corner. */
    const bk_phase *arc = &l->model->problem->phases[l->block - l->model->blocks];
    if (relation && relation->depth > 0 &&
        ((arc->earlier_arcs && entry < BK_THROUGH_GATE) ||
         (arc->ends_at_cut && leaving > 1 - BK_THROUGH_GATE)))
        return false;
    direction_at(l, b, entry, inward);
    direction_at(l, b, leaving, outward);
    for (int v = 0; v < l->inputs; v++) cosine += inward[v] * outward[v];
    if (!(cosine < -BK_OPPOSITE_SIDES)) return false;
    c->relation = relation ? (int)(relation - arc->path) : -1;
    c->depth = -fmin(found, bk_limit_at(l, b, (entry + leaving) / 2));
    for (int i = 0; i <= nx; i++) {
        const int v = i < nx ? i : l->inputs - 1;
        c->middle[i] = c->way_round[i] = l->in[v].low;
        c->normal[i] = (outward[v] - inward[v]) / l->units[v];
    }
    find_way_round(l, scratch, c);
    return true;
}
