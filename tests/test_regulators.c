/* Linear-quadratic problems: minimise the integral of (x'Qx + u'Ru) / 2 with x' = Ax + Bu. The cost
 * from x is x'Px / 2 and the costate is Px, where -P' = A'P + PA - P B R^-1 B'P + Q. */
#include "solving.h"

enum { MOST = 4 };

typedef struct {
    double at[MOST][MOST];
} matrix;

/* Q and R are diagonal. */
typedef struct {
    int n, m;
    matrix a, b;
    double q[MOST], r[MOST], start[MOST], horizon;
} regulator;

static regulator draw(int index, bool endless) {
    uint64_t seed = 100 + (uint64_t)index;
    regulator g = {.n = 1 + index % MOST, .m = 1 + index / MOST % 2};
    g.horizon = endless ? INFINITY : 3 + 2 * random_uniform(&seed);
    for (int i = 0; i < MOST; i++) {
        g.q[i] = pow(3, random_uniform(&seed));
        g.r[i] = pow(3, random_uniform(&seed));
        g.start[i] = 2 * random_uniform(&seed);
        for (int j = 0; j < MOST; j++) {
            g.a.at[i][j] = random_uniform(&seed);
            g.b.at[i][j] = 2 * random_uniform(&seed);
        }
    }
    return g;
}

static char *text_of(const regulator *g) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fprintf(out, "time: {initial: 0, final: %.17g}\nstates:\n", g->horizon);
    for (int i = 0; i < g->n; i++) {
        fprintf(out, "  x%d: {initial: %.17g, rate: 0", i, g->start[i]);
        for (int j = 0; j < g->n; j++) fprintf(out, " %+.17g*x%d", g->a.at[i][j], j);
        for (int k = 0; k < g->m; k++) fprintf(out, " %+.17g*u%d", g->b.at[i][k], k);
        fprintf(out, "}\n");
    }
    fprintf(out, "controls:\n");
    for (int k = 0; k < g->m; k++) fprintf(out, "  u%d: {}\n", k);
    fprintf(out, "minimize: integral(0");
    for (int i = 0; i < g->n; i++) fprintf(out, " + %.17g*x%d^2", g->q[i], i);
    for (int k = 0; k < g->m; k++) fprintf(out, " + %.17g*u%d^2", g->r[k], k);
    fprintf(out, ")/2\n");
    fclose(out);
    return text;
}

/* base + h * (-P' at p) */
static matrix advance(const regulator *g, matrix base, double h, matrix p) {
    matrix pb = {0};
    for (int i = 0; i < g->n; i++)
        for (int j = 0; j < g->n; j++)
            for (int k = 0; k < g->m; k++) pb.at[i][k] += p.at[i][j] * g->b.at[j][k];
    for (int i = 0; i < g->n; i++)
        for (int j = 0; j <= i; j++) {
            double slope = i == j ? g->q[i] : 0;
            for (int k = 0; k < g->n; k++)
                slope += g->a.at[k][i] * p.at[k][j] + p.at[i][k] * g->a.at[k][j];
            for (int k = 0; k < g->m; k++) slope -= pb.at[i][k] * pb.at[j][k] / g->r[k];
            base.at[j][i] = base.at[i][j] += h * slope;
        }
    return base;
}

/* P with this much time to go, by the classical Runge-Kutta rule. 100 stands for no end. */
static matrix riccati(const regulator *g, double to_go) {
    enum { STEPS = 10000 };
    const double h = fmin(to_go, 100) / STEPS;
    matrix p = {0};
    for (int step = 0; step < STEPS; step++) {
        const matrix second = advance(g, p, h / 2, p), third = advance(g, p, h / 2, second);
        const matrix fourth = advance(g, p, h, third);
        p = advance(g, advance(g, p, h / 6, p), h / 3, second);
        p = advance(g, advance(g, p, h / 3, third), h / 6, fourth);
    }
    return p;
}

static void assert_costates(const regulator *g, const bk_result *result, double time,
                            double tolerance) {
    const matrix p = riccati(g, g->horizon - time);
    double x[MOST], costates[MOST], wanted[MOST] = {0}, size = 0, cost = 0;
    bk_error error;
    ASSERT_OK(bk_result_sample(result, 0, 1, &time, x, NULL, costates, &error), error);
    for (int i = 0; i < g->n; i++) {
        for (int j = 0; j < g->n; j++) wanted[i] += p.at[i][j] * (time > 0 ? x : g->start)[j];
        size += fabs(wanted[i]);
        cost += g->start[i] * wanted[i] / 2;
    }
    for (int i = 0; i < g->n; i++)
        ck_assert_double_eq_tol(costates[i], wanted[i], tolerance * size);
    if (time == 0) assert_objective(result, cost, 1e-6);
}

START_TEST(a_regulator_matches_its_riccati_equation) {
    const regulator g = draw(_i / 2, _i % 2);
    char *text = text_of(&g);
    bk_result *result = solve((request){.text = text});
    assert_costates(&g, result, 0, 1e-6);
    assert_costates(&g, result, 0.5, 1e-5);
    bk_result_destroy(&result);
    free(text);
}
END_TEST

START_TEST(seventeen_nodes_give_twelve_digits) {
    bk_result *result = solve((request){.file = "lq.yaml", .nodes = 17, .segments = 1});
    assert_objective(result, tanh(1) / 2, 1e-12);
    ck_assert_int_eq(result->nodes, 17);
    for (int i = 0; i <= 10; i++) {
        const double time = i / 10.0;
        double costate = 0;
        bk_error error;
        ASSERT_OK(bk_result_sample(result, 0, 1, &time, NULL, NULL, &costate, &error), error);
        ck_assert_double_eq_tol(costate, sinh(1 - time) / cosh(1), 1e-12);
    }
    bk_result_destroy(&result);
}
END_TEST

static bk_result *solve_chain(int masses) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fputs("time: {initial: 0, final: 2}\ncontrols: {u: {}}\nminimize: integral(u^2 + x0^2 + x1^2)\n"
          "states:\n  x0: {rate: v0, initial: 1}\n  v0: {rate: x1 - 2*x0 + u, initial: 0}\n",
          out);
    for (int i = 1; i < masses; i++)
        fprintf(out,
                "  x%d: {rate: v%d, initial: 0}\n  v%d: {rate: x%d - 2*x%d + x%d - x%d^3, initial: "
                "0}\n",
                i, i, i, i - 1, i, i + (i + 1 < masses), i);
    fclose(out);
    bk_result *result = solve((request){.text = text});
    free(text);
    return result;
}

/* No wave comes back from the sixth mass in time. The long chain takes the sparse recursion. */
START_TEST(a_long_chain_is_solved_as_a_short_one) {
    bk_result *few = solve_chain(6), *many = solve_chain(20);
    assert_objective(many, few->objective, 1e-9);
    ck_assert_int_le(many->newton_iterations, few->newton_iterations + 1);
    ck_assert_int_le(many->krylov_iterations, few->krylov_iterations + 4);
    bk_result_destroy(&few);
    bk_result_destroy(&many);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, seventeen_nodes_give_twelve_digits);
    tcase_add_test(tests, a_long_chain_is_solved_as_a_short_one);
    add_slow_tests(tests, a_regulator_matches_its_riccati_equation, 32);
}
