#include "verify/pulses.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "verify/limit.h"

/* What an expression goes by; whether it does so along a curve; whether the search gets there; and
 * whether it holds a square, or a sum with one, which may have a narrow valley. */
enum {
    TIME = 1,
    STATES = 2,
    OPAQUE = 4,
    VARIES = TIME | STATES | OPAQUE,
    CURVED = 8,
    REACHED = 16,
    SQUARE = 32,
    VALLEY = 64
};

static bool is_linear_in_operands(bk_node node, int a, int b) {
    return node.op == BK_OP_ADD || node.op == BK_OP_SUB || node.op == BK_OP_NEG ||
           (node.op == BK_OP_MUL && !(a & VARIES && b & VARIES)) ||
           (node.op == BK_OP_DIV && !(b & VARIES));
}

static int shape_of(bk_node node, int a, int b) {
    if (!((a | b) & VARIES)) return 0;
    const bool is_even = node.op == BK_OP_POW || node.op == BK_OP_ABS || node.op == BK_OP_NORM ||
                         (node.op == BK_OP_MUL && node.a == node.b);
    const bool has_valley = node.op == BK_OP_ADD && (a | b) & SQUARE;
    return (is_linear_in_operands(node, a, b) ? 0 : CURVED) | (is_even ? SQUARE : 0) |
           (has_valley ? VALLEY : 0);
}

typedef struct {
    int count;
    struct term {
        bk_expr expr;
        bool is_divisor, is_of_valley;
    } * items;
} terms;

/* Sums and multiples are taken apart. A plain wave has no pulse. Of the states, only bells, tables
 * and the inverses of valleys can have one. */
static terms find_terms(const bk_model *model, const bk_block *block, bk_arena *arena) {
    const int roots = block->state_count + 1;
    bk_expr *root = BK_NEW(arena, bk_expr, roots);
    if (!root) return (terms){0};
    for (int i = 0; i < roots; i++) root[i] = i ? block->rates[i - 1] : block->cost;
    bk_model_fold(model, roots, root);
    int count = 0, *room = BK_NEW(arena, int, bk_graph_size(model->graph) + 1);
    const bk_expr *nodes = bk_nodes_of(model->graph, roots, root, &count);
    terms found = {.items = BK_NEW(arena, struct term, 2 * count)};
    if (!room || !found.items) return (terms){0};
    int *flags = room + 1; /* a missing operand is -1 */
    flags[model->fraction] = TIME;
    for (int i = 0; i < block->state_count; i++) flags[block->states[i].symbol] = STATES;
    for (int i = 0; i < block->control_count; i++) flags[block->controls[i].symbol] = OPAQUE;
    for (int i = 0; i < count; i++) {
        const bk_node node = bk_graph_node(model->graph, nodes[i]);
        const int a = flags[node.a], b = flags[node.b];
        flags[nodes[i]] |= a | b | (node.op == BK_OP_CALL ? OPAQUE : 0) | shape_of(node, a, b);
    }
    for (int i = 0; i < roots; i++) flags[root[i]] |= REACHED;
    for (int i = count - 1; i >= 0; i--) {
        const bk_node node = bk_graph_node(model->graph, nodes[i]);
        const int own = flags[nodes[i]], a = flags[node.a];
        if (!(own & REACHED && own & CURVED)) continue;
        const bool is_bell =
            !(own & OPAQUE) && ((node.op == BK_OP_EXP && a & CURVED) || node.op == BK_OP_TABLE ||
                                (node.op == BK_OP_POW && a & VALLEY));
        if (node.op == BK_OP_DIV &&
            (flags[node.b] & (VALLEY | STATES | OPAQUE)) == (VALLEY | STATES))
            found.items[found.count++] = (struct term){node.b, true, true};
        if (!is_bell && ((own & VARIES) != TIME || is_linear_in_operands(node, a, flags[node.b])))
            flags[node.a] |= REACHED, flags[node.b] |= REACHED;
        else if (node.op != BK_OP_SIN && node.op != BK_OP_COS)
            found.items[found.count++] =
                (struct term){nodes[i], false, is_bell && node.op == BK_OP_POW};
    }
    for (struct term *t = found.items; t < found.items + found.count; t++)
        if (t->is_divisor) t->expr = bk_div(model->graph, BK_ONE, t->expr);
    return found;
}

typedef struct {
    const bk_limit *term;
    const bk_between *between;
    bk_interval allowed;
    int boxes_left;
} search;

static bool leaves_range(search *s, bk_interval span) {
    const double middle = (span.low + span.high) / 2;
    bk_limit_enclose(s->term, s->between, span);
    if ((s->term->out->low >= s->allowed.low && s->term->out->high <= s->allowed.high) ||
        span.high - span.low < BK_ROUNDING || s->boxes_left-- < 0)
        return false;
    const double value = bk_limit_at(s->term, s->between, middle);
    return (isfinite(value) && (value < s->allowed.low || value > s->allowed.high)) ||
           leaves_range(s, (bk_interval){span.low, middle}) ||
           leaves_range(s, (bk_interval){middle, span.high});
}

/* Every so many points of the finer grid stand for the nodes. A valley that is narrower than a cell
 * has steep walls, so that it more than halves the term from some node to the next. */
static bool has_pulse(const bk_limit *term, bool is_of_valley, const bk_between *between) {
    const bk_interval span = {between->fractions[0], between->fractions[between->points - 1]};
    bk_interval seen = bk_point_interval(bk_limit_at(term, between, span.high));
    bool is_steep = !is_of_valley;
    double before = NAN;
    for (int j = 0; j < between->points; j += BK_DIP_FINENESS) {
        const double value = bk_limit_at(term, between, between->fractions[j]);
        seen = bk_hull(seen, bk_point_interval(value));
        is_steep |= j && !(value < 2 * before && before < 2 * value);
        before = value;
    }
    if (!is_steep) return false;
    const double room =
        seen.high - seen.low + BK_LEAST_PULSE * fmax(bk_interval_abs(seen).high, BK_LEAST_PULSE);
    search s = {
        term, between, {seen.low - room, seen.high + room}, BK_BOXES_A_ROOT + between->points};
    return leaves_range(&s, span);
}

static bool search_phase(const bk_instance *in, const bk_trajectory *trajectory, int phase,
                         const bk_segment **next, bk_segment_errors *errors) {
    const bk_mesh mesh = trajectory->mesh;
    const int size = bk_graph_size(in->model->graph);
    bk_arena arena = {0};
    const terms found = find_terms(in->model, &in->model->blocks[phase], &arena);
    bk_limit *limits = BK_NEW(&arena, bk_limit, found.count);
    for (int i = 0; limits && i < found.count; i++)
        limits[i] = bk_limit_of_term(in, trajectory, phase, found.items[i].expr, &arena);
    bool fine = limits && !arena.failed;
    for (; *next < mesh.segments + mesh.count && (*next)->phase == phase; ++*next) {
        if (!fine || !found.count || !(*next)->values) continue;
        bk_arena scratch = {0};
        bk_between between;
        fine = bk_between_create(in, *next, &scratch, &between);
        for (int i = 0; fine && i < found.count; i++)
            if (has_pulse(&limits[i], found.items[i].is_of_valley, &between))
                errors[*next - mesh.segments].pulse = 1;
        bk_arena_free(&scratch);
    }
    bk_graph_truncate(in->model->graph, size);
    bk_arena_free(&arena);
    return fine;
}

bk_status bk_verify_pulses(const bk_instance *in, const bk_trajectory *trajectory,
                           bk_segment_errors *errors) {
    const bk_segment *next = trajectory->mesh.segments;
    bool fine = true;
    for (int k = 0; k < in->model->phase_count; k++)
        fine &= search_phase(in, trajectory, k, &next, errors);
    return bk_agree(in->comm, fine ? BK_OK : BK_FAIL_MEMORY(in->error), in->error);
}
