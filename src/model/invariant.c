/* An analytic function that vanishes at random points of a surface vanishes on all of it. */
#include "model/invariant.h"

#include "base/random.h"

#include <math.h>

enum { WITNESSES = 4, MOST_DRAWS = 32, MOST_PROJECTIONS = 60 };

typedef struct {
    bk_graph *graph;
    int count, states;                    /* the inputs are the block's variables, then s */
    bk_expr *symbols, e, *slopes, *parts; /* the parts of e's rate: by each state, then by s */
    double *point, *gradient;
} trial;

static double value_of(const trial *t, bk_expr e) {
    return bk_value(t->graph, e, t->count, t->symbols, t->point);
}

/* Newton's method, by the shortest steps in the states. */
static bool project(const trial *t) {
    for (int step = 0; step < MOST_PROJECTIONS; step++) {
        double squares = 0, size = 0;
        for (int i = 0; i < t->states; i++) {
            t->gradient[i] = value_of(t, t->slopes[i]);
            squares += t->gradient[i] * t->gradient[i];
            size += fabs(t->gradient[i] * t->point[i]);
        }
        const double miss = value_of(t, t->e);
        if (fabs(miss) <= 1e-14 * size) return true;
        for (int i = 0; i < t->states; i++) t->point[i] -= miss * t->gradient[i] / squares;
    }
    return false;
}

static bool rate_vanishes(const trial *t) {
    uint64_t seed = 1;
    int witnesses = 0;
    for (int draw = 0; draw < MOST_DRAWS && witnesses < WITNESSES; draw++) {
        for (int v = 0; v < t->count; v++) t->point[v] = 0.55 + 0.4 * bk_random(&seed);
        if (!project(t)) continue;
        double sum = 0, size = 0;
        for (int i = 0; i <= t->states; i++) {
            const double part = value_of(t, t->parts[i]);
            sum += part, size += fabs(part);
        }
        if (fabs(sum) > 1e-11 * size) return false;
        witnesses += size > 0 && isfinite(size);
    }
    return witnesses == WITNESSES;
}

bool bk_is_invariant(bk_model *model, const bk_block *block, bk_expr e) {
    bk_arena arena = {0};
    const int n = bk_block_width(block) + 1, nx = block->state_count;
    trial t = {model->graph,
               n,
               nx,
               BK_NEW(&arena, bk_expr, n),
               e,
               BK_NEW(&arena, bk_expr, n),
               BK_NEW(&arena, bk_expr, n),
               BK_NEW(&arena, double, n),
               BK_NEW(&arena, double, n)};
    bool may_be = !arena.failed;
    model->arena.failed |= arena.failed;
    for (int v = 0; may_be && v < n; v++)
        t.symbols[v] = v < n - 1 ? bk_block_variable(model, block, v)->symbol : model->fraction;
    bk_model_fold(model, 1, &t.e);
    if (may_be) bk_gradient(t.graph, t.e, n, t.symbols, t.slopes);
    for (int i = 0; may_be && i <= nx; i++) {
        t.parts[i] =
            i < nx ? bk_mul(t.graph, t.slopes[i], bk_mul(t.graph, block->duration, block->rates[i]))
                   : t.slopes[n - 1];
        bk_model_fold(model, 1, &t.parts[i]);
        may_be = bk_is_analytic(t.graph, t.parts[i]);
    }
    may_be = may_be && rate_vanishes(&t);
    bk_arena_free(&arena);
    return may_be;
}
