/* Random expressions over every operation. The reference is libm in long double on the expression
 * as it was drawn, before any simplification, and differences of that. */
#include "support.h"

#include "expr/tape.h"

enum {
    VARIABLES = 3,
    NUMBERS = 12,
    LEAVES = VARIABLES + NUMBERS,
    LINES = LEAVES + 25,
    OUTPUTS = 1 + VARIABLES + VARIABLES * VARIABLES, /* value, gradient, Hessian */
    STEPS = 12,                                      /* takes blocks of every size */
    DRAWS = 300
};

static const double numbers[NUMBERS] = {0, 1, -1, 2, -2, 3, 0.5, 1.5, -0.5, -2.5, 0.3, 5};

typedef struct {
    bk_op op;
    int a, b;
} line;

typedef struct {
    long double x[VARIABLES];
} point;

typedef struct {
    point centre;
    line lines[LINES];
} recipe;

static long double apply(bk_op op, long double a, long double b) {
    static long double (*const unary[])(long double) = {
        [BK_OP_SIN] = sinl,   [BK_OP_COS] = cosl,   [BK_OP_TAN] = tanl,   [BK_OP_ASIN] = asinl,
        [BK_OP_ACOS] = acosl, [BK_OP_ATAN] = atanl, [BK_OP_SINH] = sinhl, [BK_OP_COSH] = coshl,
        [BK_OP_TANH] = tanhl, [BK_OP_EXP] = expl,   [BK_OP_LOG] = logl,   [BK_OP_SQRT] = sqrtl,
        [BK_OP_ABS] = fabsl};
    switch (op) {
    case BK_OP_ADD: return a + b;
    case BK_OP_SUB: return a - b;
    case BK_OP_MUL: return a * b;
    case BK_OP_DIV: return a / b;
    case BK_OP_POW: return powl(a, b);
    case BK_OP_ATAN2: return atan2l(a, b);
    case BK_OP_MIN: return fminl(a, b);
    case BK_OP_MAX: return fmaxl(a, b);
    case BK_OP_NORM: return hypotl(a, b);
    case BK_OP_NEG: return -a;
    case BK_OP_SIGN: return copysignl(1, a);
    default: return unary[op](a);
    }
}

/* Whether the operands are well away from every kink, pole and edge of the operation. */
static bool is_smooth(line at, long double a, long double b) {
    const long double gap = 0.2L;
    switch (at.op) {
    case BK_OP_TABLE: return false;
    case BK_OP_DIV: return fabsl(b) > gap;
    case BK_OP_POW:
        return a > gap || (a < -gap && at.b >= VARIABLES && at.b < LEAVES && b == roundl(b));
    case BK_OP_MIN:
    case BK_OP_MAX: return at.a == at.b || fabsl(a - b) > gap;
    case BK_OP_TAN: return fabsl(cosl(a)) > 2 * gap;
    case BK_OP_ASIN:
    case BK_OP_ACOS: return fabsl(a) < 1 - gap;
    case BK_OP_LOG:
    case BK_OP_SQRT: return a > gap;
    case BK_OP_ATAN2:
    case BK_OP_ABS:
    case BK_OP_SIGN:
    case BK_OP_NORM: return fabsl(a) > gap;
    default: return true;
    }
}

static void evaluate(const recipe *r, int lines, point at, long double *values) {
    for (int i = 0; i < VARIABLES; i++) values[i] = at.x[i];
    for (int i = 0; i < NUMBERS; i++) values[VARIABLES + i] = numbers[i];
    for (int i = LEAVES; i < lines; i++)
        values[i] = apply(r->lines[i].op, values[r->lines[i].a], values[r->lines[i].b]);
}

static int pick(uint64_t *seed, int count) { return (int)((random_uniform(seed) + 1) / 2 * count); }

static int pick_operand(uint64_t *seed, int lines) {
    if (lines > LEAVES && pick(seed, 2)) return lines - 1 - pick(seed, lines - LEAVES);
    return pick(seed, pick(seed, 2) ? VARIABLES : LEAVES);
}

static recipe draw(uint64_t *seed) {
    recipe r = {0};
    long double values[LINES];
    for (int i = 0; i < VARIABLES; i++) r.centre.x[i] = 2 * random_uniform(seed);
    for (int i = LEAVES; i < LINES;) {
        const int last = pick(seed, 2) ? BK_OP_POW : BK_OP_NORM;
        line next = {(bk_op)(BK_OP_ADD + pick(seed, last - BK_OP_ADD + 1)), 0, 0};
        next.a = pick_operand(seed, i);
        next.b = pick_operand(seed, i);
        evaluate(&r, i, r.centre, values);
        const long double a = values[next.a], b = values[next.b];
        if (is_smooth(next, a, b) && fabsl(apply(next.op, a, b)) < 6) r.lines[i++] = next;
    }
    return r;
}

/* The expression is a weighted sum of all the lines. */
static double weight(int i) { return 1 + i % 3; }

static long double reference(const recipe *r, point at) {
    long double values[LINES], total = 0;
    evaluate(r, LINES, at, values);
    for (int i = LEAVES; i < LINES; i++) total += weight(i) * values[i];
    return total;
}

/* Central differences: the first by variable i and, unless j is negative, the second by j. */
static double difference(const recipe *r, int i, int j) {
    const long double h = 1e-6L;
    long double total = 0;
    for (int p = -1; p <= 1; p += 2)
        for (int q = -1; q <= 1; q += 2) {
            point at = r->centre;
            at.x[i] += p * h;
            if (j >= 0) at.x[j] += q * h;
            total += reference(r, at) * p * (j >= 0 ? q / h : 1);
        }
    return (double)(total / (4 * h));
}

/* With `late`, the numbers are symbols until the derivatives have been taken. */
static void build(bk_graph *g, const recipe *r, bool late, bk_expr *symbols, bk_expr *outputs) {
    bk_expr nodes[LINES], constants[NUMBERS], total = BK_ZERO;
    for (int i = 0; i < VARIABLES; i++) symbols[i] = nodes[i] = bk_symbol(g);
    for (int i = 0; i < NUMBERS; i++) {
        constants[i] = bk_number(g, numbers[i]);
        nodes[VARIABLES + i] = late ? bk_symbol(g) : constants[i];
    }
    for (int i = LEAVES; i < LINES; i++) {
        const bk_op op = r->lines[i].op;
        const bk_expr pair[2] = {nodes[r->lines[i].a], nodes[r->lines[i].b]};
        if (op == BK_OP_NORM)
            nodes[i] = bk_norm(g, 2, pair);
        else
            nodes[i] =
                op < BK_OP_NEG ? bk_binary(g, op, pair[0], pair[1]) : bk_unary(g, op, pair[0]);
        total = bk_add(g, total, bk_mul(g, bk_number(g, weight(i)), nodes[i]));
    }
    outputs[0] = total;
    for (size_t i = 0; i <= VARIABLES; i++)
        bk_gradient(g, outputs[i], VARIABLES, symbols, &outputs[1 + i * VARIABLES]);
    if (late) bk_substitute(g, NUMBERS, nodes + VARIABLES, constants, OUTPUTS, outputs);
}

static void assert_near(double got, double expected, double tolerance) {
    ck_assert_double_eq_tol(got, expected, tolerance * (1 + fabs(expected)));
}

START_TEST(values_and_derivatives_match_the_reference) {
    uint64_t seed = (uint64_t)_i;
    for (int n = 0; n < DRAWS; n++) {
        const recipe r = draw(&seed);
        bk_graph *g = bk_graph_create();
        bk_expr symbols[VARIABLES], outputs[OUTPUTS];
        build(g, &r, _i, symbols, outputs);
        double x[VARIABLES], got[OUTPUTS];
        for (int i = 0; i < VARIABLES; i++) x[i] = (double)r.centre.x[i];
        for (int k = 0; k < OUTPUTS; k++) got[k] = bk_value(g, outputs[k], VARIABLES, symbols, x);
        assert_near(got[0], (double)reference(&r, r.centre), 1e-12);
        for (int i = 0; i < VARIABLES; i++) {
            assert_near(got[1 + i], difference(&r, i, -1), 1e-6);
            for (int j = 0; j < VARIABLES; j++) /* the differences round to 1e-17 / h^2 */
                assert_near(got[1 + (i + 1) * VARIABLES + j], difference(&r, i, j), 1e-4);
        }
        bk_graph_destroy(&g);
    }
}
END_TEST

static double worst_miss(bk_graph *g, const bk_expr *symbols, const bk_expr *outputs,
                         const bk_vec *in, const bk_vec *out) {
    double worst = 0, x[VARIABLES];
    for (int l = 0; l < BK_LANES; l++) {
        for (int i = 0; i < VARIABLES; i++) x[i] = in[i][l];
        for (int k = 0; k < OUTPUTS; k++) {
            const double expected = bk_value(g, outputs[k], VARIABLES, symbols, x);
            const double miss = fabs(out[k][l] - expected) / (1 + fabs(expected));
            if (isnan(miss) || miss > worst) worst = miss;
        }
    }
    return worst;
}

START_TEST(the_tape_matches_the_graph_in_every_lane) {
    uint64_t seed = 100 + (uint64_t)_i;
    for (int n = 0; n < DRAWS / 3; n++) {
        const recipe r = draw(&seed);
        bk_graph *g = bk_graph_create();
        bk_expr symbols[VARIABLES], outputs[OUTPUTS];
        build(g, &r, _i, symbols, outputs);
        bk_vec in[STEPS * VARIABLES], out[STEPS * OUTPUTS];
        for (int i = 0; i < STEPS * VARIABLES; i++)
            for (int l = 0; l < BK_LANES; l++)
                in[i][l] = (double)r.centre.x[i % VARIABLES] + 1e-4 * random_uniform(&seed);
        bk_tape *tape =
            bk_tape_create(g, 1, &(bk_group){VARIABLES, symbols}, 1, &(bk_group){OUTPUTS, outputs});
        bk_tape_run(tape, STEPS, &(bk_view){in, VARIABLES}, &(bk_view){out, OUTPUTS});
        for (size_t i = 0; i < STEPS; i++)
            ck_assert_double_le(
                worst_miss(g, symbols, outputs, &in[i * VARIABLES], &out[i * OUTPUTS]), 1e-10);
        bk_tape_destroy(&tape);
        bk_graph_destroy(&g);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, values_and_derivatives_match_the_reference, 0, 2);
    tcase_add_loop_test(tests, the_tape_matches_the_graph_in_every_lane, 0, 2);
}
