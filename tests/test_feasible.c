/* Problems that have a solution, but no guess. */
#include "solving.h"

#include <gsl/gsl_odeiv2.h>

/* x_i' = a x_j + b sin(x_k) + c x_j x_k - x_i^3 / 10, and the last two have a control each. */
enum { STATES = 4 };
typedef struct {
    double a[STATES], b[STATES], c[STATES], level[2], wave[2];
} drawn;

static double control_at(const drawn *d, int i, double t) {
    return d->level[i] + d->wave[i] * sin((i + 1) * t);
}

static int rates(double t, const double *x, double *slopes, void *context) {
    const drawn *d = context;
    slopes[STATES] = 0;
    for (int i = 0; i < STATES; i++) {
        const double next = x[(i + 2) % STATES], other = x[(i + 1) % STATES],
                     u = i < 2 ? 0 : control_at(d, i - 2, t);
        slopes[i] =
            d->a[i] * next + d->b[i] * sin(other) + d->c[i] * next * other - pow(x[i], 3) / 10 + u;
        slopes[STATES] += u * u;
    }
    return 0;
}

/* The ends and the limits are those of a flight under known controls. */
static void write_problem(uint64_t seed, FILE *out, double *cost) {
    drawn d = {0};
    double start[STATES], x[STATES + 1] = {0}, most[STATES] = {0}, t = 0;
    for (int i = 0; i < STATES; i++) {
        d.a[i] = 1.5 * random_uniform(&seed), d.b[i] = random_uniform(&seed),
        d.c[i] = random_uniform(&seed) / 2;
        d.level[i % 2] = random_uniform(&seed) / 2, d.wave[i % 2] = random_uniform(&seed) / 2;
        start[i] = x[i] = 2 * random_uniform(&seed);
    }
    const double span = 3.5 + 2.5 * random_uniform(&seed);
    gsl_odeiv2_system ode = {rates, NULL, STATES + 1, &d};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&ode, gsl_odeiv2_step_rk8pd, 0.01, 1e-12, 1e-12);
    for (int step = 0; step <= 200; step++) {
        ck_assert_int_eq(gsl_odeiv2_driver_apply(driver, &t, span * step / 200, x), 0);
        for (int i = 0; i < STATES; i++) most[i] = fmax(most[i], fabs(x[i]));
    }
    gsl_odeiv2_driver_free(driver);
    *cost = x[STATES];
    fprintf(out,
            "time: {initial: 0, final: %.17g}\ncontrols: {u2: {bounds: [-1, 1]}, u3: {bounds: [-1, "
            "1]}}\n"
            "define: {u0: 0, u1: 0}\nminimize: integral(u2^2 + u3^2)\nstates:\n",
            span);
    for (int i = 0; i < STATES; i++) {
        const int j = (i + 2) % STATES, k = (i + 1) % STATES;
        fprintf(out,
                "  x%d: {rate: %.17g*x%d + %.17g*sin(x%d) + %.17g*x%d*x%d - x%d^3/10 + u%d, "
                "initial: %.17g, final: %.17g, bounds: [%g, %g]}\n",
                i, d.a[i], j, d.b[i], k, d.c[i], j, k, i, i, start[i], x[i], -1.2 * most[i],
                1.2 * most[i]);
    }
}

START_TEST(a_problem_built_from_a_flight_is_not_called_infeasible) {
    char *text = NULL;
    size_t size = 0;
    double cost = 0;
    FILE *out = open_memstream(&text, &size);
    write_problem(7000 + (uint64_t)_i, out, &cost);
    fclose(out);
    bk_result *result = attempt((request){.text = text});
    if (getenv("BKW"))
        printf("%d %s %g %g %d %.2f\n", _i, bk_outcome_name(result->outcome), result->objective,
               cost, result->newton_iterations, result->seconds); // DEBUG
    ck_assert_msg(result->outcome != BK_INFEASIBLE, "%s%s", text, result->message);
    bk_result_destroy(&result);
    free(text);
}
END_TEST

#define UNIT_TIME "time: {initial: 0, final: 1}\n"
#define LINE "controls: {u: {}}\nminimize: integral(u^2)\n"

/* Each optimum is a closed form. */
static const struct {
    request request;
    double objective;
} awkward[] = {
    /* With the interest equal to the discount, c = 5 for ever, and J = log(5) / 0.02. */
    {{.text = "time: {initial: 0, final: inf}\ncontrols: {c: {}}\nstates: {b: {rate: 0.02*b - c, "
              "initial: 250, final: 0}}\n"
              "maximize: integral(exp(-0.02*t)*log(c))"},
     80.47189562170502},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 0, final: 1}}\ncontrols: {u: "
                        "{}}\nminimize: integral(1/sqrt(u - 0.5) + u)"},
     1 + M_SQRT2},
    {{.text = UNIT_TIME LINE "states: {x: {rate: u, initial: 0, final: 1}}\nconstraints: "
                             "[2*final(x) == 2, integral(u) == 1]"},
     1},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 0, final: 1}}\ncontrols: {u: {}, w: {}}\n"
                        "path: [u == w, 2*u == 2*w]\nminimize: integral(u^2 + w^2)"},
     2},
    {{.text = UNIT_TIME LINE
      "states: {x: {rate: -u*y, initial: 1, final: 0}, y: {rate: u*x, initial: 0, final: 1}}\n"
      "path: [x^2 + y^2 == 1]"},
     M_PI *M_PI / 4},
    {{.text = UNIT_TIME LINE
      "parameters: {idle: {}, a: {}, b: {}}\nstates: {x: {rate: u + a - b, initial: 0, final: 2}}\n"
      "constraints: [a - b == 1]"},
     1},
    {{.text = "time: {initial: 0}\nstates: {x: {rate: cos(h*deg), initial: 0, final: 4}, y: {rate: "
              "sin(h*deg), initial: 0, final: -3}}\n"
              "controls: {h: {bounds: [0, 360]}}\nminimize: final(t)"},
     5},
};

START_TEST(an_awkward_statement_is_solved) {
    assert_optimum(awkward[_i].request, awkward[_i].objective, 1e-6);
}
END_TEST

/* The best heading passes through 0, where its bounds would have stopped it. */
START_TEST(an_angle_wraps_at_its_bounds) {
    const request open = {.file = "more/zermelo.yaml"};
    bk_result *free_angle = solve(open),
              *wrapped =
                  solve((request){open.file, .settings = "controls.heading.bounds=[-4, 2*pi - 4]"});
    assert_objective(wrapped, free_angle->objective, 1e-8);
    for (int i = 0; i <= 100; i++) {
        const double time = free_angle->phases->duration * i / 101;
        double a = 0, b = 0;
        ck_assert_int_eq(bk_result_sample(free_angle, 0, 1, &time, NULL, &a, NULL, NULL), BK_OK);
        ck_assert_int_eq(bk_result_sample(wrapped, 0, 1, &time, NULL, &b, NULL, NULL), BK_OK);
        ck_assert(b >= -4 && b <= 2 * M_PI - 4);
        ck_assert_double_eq_tol(remainder(a - b, 2 * M_PI), 0, 1e-5);
    }
    bk_result_destroy(&free_angle);
    bk_result_destroy(&wrapped);
}
END_TEST

/* To first order the thrust is constant and along the path, so J = dv^2 / T. */
START_TEST(many_turns_keep_their_phase) {
    assert_optimum((request){.file = "more/kepler-cartesian.yaml", .settings = "periods=12"},
                   pow(1 - 1 / sqrt(1.1), 2) / (24 * M_PI), 1e-2);
}
END_TEST

START_TEST(several_starts_find_the_best_turn) {
    bk_result *result =
        solve((request){.file = "reports/turning-circle.yaml", .starts = 8, .nodes = _i ? 400 : 0});
    assert_objective(result, 5.4704297, 1e-6);
    ck_assert_int_ge(result->nodes, _i ? 400 : 0);
    ck_assert_int_ge(result->optimum_count, 2);
    ck_assert_double_eq_tol(result->optima[0].objective, 5.4704297, 1e-5);
    ck_assert_double_gt(result->optima[1].objective, 6);
    double y = 0;
    ck_assert_int_eq(
        bk_result_sample(result, 0, 1, &result->phases->duration, (double[3]){0}, &y, NULL, NULL),
        BK_OK);
    ck_assert_double_eq_tol(fabs(y), 1, 1e-5);
    bk_result_destroy(&result);
}
END_TEST

/* The miss is least when the final speed is first reached, and falls again only much later. The
 * fastest chase speeds up to w and brakes, with w^2 - v^2/2 = 1 + 2 w - v. */
START_TEST(a_chase_that_needs_time_is_not_called_infeasible) {
    const double v = 0.3 + 0.1 * _i, w = 1 + sqrt(2 - v + v * v / 2);
    char settings[64];
    snprintf(settings, sizeof settings, "states.v.final=%g", v);
    assert_optimum((request){.file = "more/late-clock.yaml", .settings = settings}, 2 * w - v,
                   1e-6);
}
END_TEST

/* The push is far narrower than the steps of the independent flight. */
START_TEST(a_pulse_between_the_nodes_is_found) {
    const char *pushes[] = {"exp(-((t - 0.61)/2e-5)^2)", "2/sqrt(pi)/(1 + ((t - 0.4123)/2e-5)^2)^2",
                            "exp(-((y - 0.9)/4e-5)^2)"};
    char text[512];
    snprintf(text, sizeof text,
             UNIT_TIME LINE
             "states: {y: {rate: 2, initial: 0}, x: {rate: u + %s, initial: 0, final: 0}}",
             pushes[_i]);
    assert_optimum((request){.text = text}, M_PI * 4e-10, 1e-5);
}
END_TEST

/* Starts that are too short for the turn all end at the same violation, which proves nothing. */
START_TEST(a_turn_that_needs_time_is_not_called_infeasible) {
    bk_result *result = solve((request){.file = "reports/turning-circle.yaml"});
    ck_assert_double_ge(result->objective, 5.4704);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, a_problem_built_from_a_flight_is_not_called_infeasible, 30);
    tcase_add_loop_test(tests, an_awkward_statement_is_solved, 0, COUNT(awkward));
    tcase_add_loop_test(tests, a_pulse_between_the_nodes_is_found, 0, 3);
    tcase_add_test(tests, a_turn_that_needs_time_is_not_called_infeasible);
    tcase_add_test(tests, an_angle_wraps_at_its_bounds);
    tcase_add_test(tests, many_turns_keep_their_phase);
    add_slow_tests(tests, several_starts_find_the_best_turn, 2);
    add_slow_tests(tests, a_chase_that_needs_time_is_not_called_infeasible, 8);
}
