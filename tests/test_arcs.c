/* Jumps, obstacles and the terms that cut a phase into arcs. Each optimum is a closed form. */
#include "expected.h"

#define SPAN(end) "time: {initial: 0, final: " end "}\n"
#define FREE_END "time: {initial: 0}\nminimize: final(t)\n"
#define TABLE(kind) "tables: {f: {file: t.csv, interpolation: " kind "}}\n"
#define STEERED "controls: {u: {}}\nstates: {x: {rate: u, initial: 0}}\n"
#define THROTTLE "controls: {u: {bounds: [-1, 1]}}\n"
#define RAMPS "0,1\n1,3\n2,0.5\n4,1\n"

static const struct {
    const char *text, *table;
    double objective;
} forms[] = {
    /* Friction stops a mass, and then holds it against a weak push. */
    {SPAN("5") "states: {x: {rate: v, initial: 0}, v: {rate: 0.2 - 0.5*sign(v), initial: 1}}\n"
               "minimize: final(x)",
     .objective = 1 / 0.6},
    /* It holds from the start, until a growing push frees it at t = 1. */
    {SPAN("3") "states: {v: {rate: t - sign(v), initial: 0}}\nminimize: final(v)", .objective = 2},
    {SPAN("3") "parameters: {p: {bounds: [0.5, 2.5]}}\nminimize: p\n"
               "states: {x: {rate: 'if(t < p, 1, -2)', initial: 0, final: 0}}",
     .objective = 2},
    /* Snell's law, with sines of 0.6 and 0.8. */
    {FREE_END "define: {c: 'if(x < 0, 3, 4)'}\ncontrols: {h: {}}\n"
              "states: {x: {rate: c*cos(h), initial: -4, final: 3}, y: {rate: c*sin(h), initial: "
              "0, final: 7}}",
     .objective = 5 / 3.0 + 5 / 4.0},
    {FREE_END "controls: {v: {}}\nstates: {x: {rate: v, initial: 0, final: 3}}\n"
              "path: ['v <= if(1 < x <= 2, 1, 2)']",
     .objective = 2},
    /* The Hamiltonian is constant, so the speeds are 3/4 and 5/4. */
    {SPAN("16/15") STEERED
     "constraints: [final(x) == 1]\nminimize: integral(u^2 + if(x > 0.5, 1, 0))",
     .objective = 1.4},
    /* A toll that is not worth paying: the speed comes to rest at 1 when t = 3/2. */
    {SPAN("3") "states: {x: {rate: v, initial: 0, final: 2.5}, v: {rate: u, initial: 0}}\n"
               "controls: {u: {}}\nminimize: integral(u^2 + if(v > 1, 10, 0))",
     .objective = 8 / 9.0},
    /* The control rests on the corner of its cost from t = 1/4 to 3/4. */
    {SPAN("1")
         TABLE("linear") "controls: {u: {bounds: [0, 2]}}\nstates: {x: {rate: u, initial: 0}}\n"
                         "minimize: integral(f(u) - 4*t*u)",
     "0,0\n1,1\n2,4\n", -1.25},
    {SPAN("2") THROTTLE "states: {e: {rate: 'if(p > 0, 0.9*p, p/0.9)', initial: 0, final: 0}}\n"
                        "define: {p: u}\nminimize: integral(if(t < 1, 1, 3)*p + p^2)",
     .objective = -1.43 * 1.43 / (4 * (1 + 0.81 * 0.81))},
    {SPAN("5") TABLE("linear") "states: {x: {rate: f(t), initial: 0}}\nminimize: final(x)", RAMPS,
     2 + 1.75 + 1.5 + 1.125},
    {SPAN("5") TABLE("step") "states: {x: {rate: f(t), initial: 0}}\nminimize: final(x)", RAMPS,
     1 + 3 + 1 + 1},
    {FREE_END TABLE("step") THROTTLE "states: {x: {rate: f(t)*u, initial: 0, final: 4.5}}", RAMPS,
     3},
    {FREE_END TABLE("step") THROTTLE "states: {x: {rate: f(x)*u, initial: 0, final: 3}}", RAMPS,
     1 + 1 / 3.0 + 2},
    /* log(3) / 2 + log(6) / 2.5 */
    {FREE_END TABLE("linear") THROTTLE "states: {x: {rate: f(x)*u, initial: 0, final: 2}}", RAMPS,
     1.2660099320252768},
    /* f is x y on its first cell and 2 x y - y on the next. */
    {SPAN("2") TABLE("linear") "states: {x: {rate: 1, initial: 0}}\nminimize: integral(f(x, t))",
     ",0,2\n0,0,0\n1,0,2\n2,0,6\n", 1 / 3.0 + 14 / 3.0 - 1.5},
    {SPAN("10.25") STEERED "minimize: integral(u^2 + u*sign(sin(2*pi*t))) + final(x)",
     .objective = -5.25},
    /* A pulse that no node would meet. */
    {SPAN("1") "states: {x: {rate: 'if(abs(t - 0.37) < 1e-6, 1e6, 0)', initial: 1}}\nminimize: "
               "final(x)",
     .objective = 3},
    /* So is the spike in this table of a state, which moves x by 1/20000. */
    {SPAN("1") TABLE("monotone") "controls: {u: {}}\nminimize: integral(u^2)\n"
                                 "states: {y: {rate: 2, initial: 0}, x: {rate: u + f(y), initial: "
                                 "0, final: 1e-4}}",
     "0,0\n0.8,0\n0.8999,0\n0.9,1\n0.9001,0\n1,0\n2.5,0\n", 2.5e-9},
    {SPAN("2") "states: {x: {rate: 'sign(max(0, t - 0.5))', initial: 0}}\nminimize: final(x)",
     .objective = 1.5},
    /* The branch that is not taken may be undefined. */
    {SPAN("2") "states: {x: {rate: 'if(t >= 1, log(t), 0)', initial: 0}}\nminimize: final(x)",
     .objective = 2 * M_LN2 - 1},
    {SPAN("1") STEERED
     "constraints: ['at(0.3, x) == 1', 'at(1, x) == 1 + at(0, x)']\nminimize: integral(u^2)",
     .objective = 1 / 0.3},
    {FREE_END THROTTLE
     "states: {x: {rate: u, initial: 0, final: 0}}\nconstraints: ['at(2, x) >= 1.5']",
     .objective = 3.5},
    {"time: {initial: 1, duration: 2}\n" STEERED
     "constraints: ['at(2, x) == 1', final(x) == 0]\nminimize: integral(u^2)",
     .objective = 2},
    {"time: {initial: 0}\nphases: [{name: a, time: {final: 1}}, {name: b, time: {final: "
     "3}}]\n" STEERED "constraints: ['at(2, x) == 1', b.peak(u) <= 0.25]\nminimize: integral(u^2)",
     .objective = 0.5625 + 0.0625},
    {SPAN("2") STEERED "constraints: ['at(1, x) == 1', final(x) == -2]\nminimize: peak(abs(u))",
     .objective = 3},
    {SPAN("1") "controls: {u: {rate: [-2, 2], initial: 0}}\nstates: {x: {rate: u, initial: "
               "0}}\nmaximize: final(x)",
     .objective = 1},
    {"time: {initial: 0, final: inf}\nstates: {x: {rate: 'if(t < 1, 0, -x)', initial: "
     "1}}\nminimize: integral(x)",
     .objective = 2},
};

START_TEST(a_closed_form_is_met) {
    assert_optimum((request){.text = forms[_i].text, .table = forms[_i].table}, forms[_i].objective,
                   1e-6);
}
END_TEST

static references reports;

START_TEST(a_report_is_solved_with_no_options) {
    const reference *row = &reports.rows[_i];
    bk_result *result = solve((request){.file = row->file});
    ck_assert_double_eq_tol(result->objective, row->objective,
                            row->objective == 0 ? row->accuracy : 1e-6 * fabs(row->objective));
    ck_assert_int_lt(result->newton_iterations, 300);
    bk_result_destroy(&result);
}
END_TEST

/* x = t / T up to T, and then it stays: J = 1 / T. */
START_TEST(a_result_shows_no_arcs) {
    const request r = {.text = "constants: {T: 0.25}\n" SPAN("1") STEERED
                       "constraints: ['at(T, x) == 1']\nminimize: integral(u^2)"};
    bk_result *result = solve(r);
    double x[2], u[2];
    ck_assert_int_eq(
        bk_result_sample(result, 0, 2, (const double[]){0.125, 0.75}, x, u, NULL, NULL), BK_OK);
    ck_assert_int_eq(result->phase_count, 1);
    ck_assert_double_eq_tol(x[0], 0.5, 1e-9);
    ck_assert_double_eq_tol(u[0], 4, 1e-8);
    ck_assert_double_eq_tol(u[1], 0, 1e-8);
    ck_assert_double_eq_tol(bk_result_sensitivity(result, "T"), -16, 1e-6);
    ck_assert_double_eq_tol(bk_result_sensitivity(result, "initial(x)"), -8, 1e-6);
    ck_assert_int_eq(result->end_effects.count, 3);
    assert_optimum((request){.text = r.text, .settings = "T=0.5", .guess = result, .nodes = 300}, 2,
                   1e-6);
    bk_result_destroy(&result);
}
END_TEST

/* Only a control that chatters could give half the thrust. */
START_TEST(a_jump_that_has_no_order_is_not_called_solved) {
    bk_result *result = attempt((request){
        .text = SPAN("1") THROTTLE
        "states: {x: {rate: 'if(u > 0, 1, -1) - t', initial: 0}}\nminimize: integral(x^2 + u^2)"});
    ck_assert_int_ne(result->outcome, BK_SOLVED);
    bk_result_destroy(&result);
}
END_TEST

typedef struct {
    double x, y, half_width, half_length, angle;
} ellipse;

static double level_of(ellipse e, double x, double y) {
    const double across = cos(e.angle) * (x - e.x) + sin(e.angle) * (y - e.y),
                 along = cos(e.angle) * (y - e.y) - sin(e.angle) * (x - e.x);
    return hypot(across / e.half_width, along / e.half_length);
}

/* How often the path passes from one side of the wall's long axis to the other within the wall,
 * and its deepest point, over a hundred samples for each node. */
static void assert_outside(const bk_result *result, ellipse e) {
    const int count = 100 * (int)result->nodes, nx = result->phases->state_count;
    double *times = malloc(sizeof *times * (size_t)(count * (nx + 1))), *x = times + count,
           *y = x + count;
    ck_assert_ptr_nonnull(times);
    for (int i = 0; i < count; i++) times[i] = result->phases->duration * i / (count - 1);
    ck_assert_int_eq(bk_result_sample(result, 0, count, times, x, NULL, NULL, NULL), BK_OK);
    for (int i = 1; i < count; i++) {
        const double before = cos(e.angle) * (x[i - 1] - e.x) + sin(e.angle) * (y[i - 1] - e.y),
                     after = cos(e.angle) * (x[i] - e.x) + sin(e.angle) * (y[i] - e.y);
        const double share = before * after < 0 ? before / (before - after) : 1;
        ck_assert_double_gt(level_of(e, x[i], y[i]), 1 - 1e-3);
        ck_assert_double_gt(
            level_of(e, x[i - 1] + share * (x[i] - x[i - 1]), y[i - 1] + share * (y[i] - y[i - 1])),
            1 - 1e-3);
    }
    free(times);
}

START_TEST(a_thin_wall_is_gone_round) {
    static const char *const movers[] = {
        FREE_END "controls: {h: {}}\nstates: {x: {rate: cos(h), initial: 0, final: 100}, y: {rate: "
                 "sin(h), initial: 0, final: 0}}\n",
        SPAN("10") "controls: {u: {}, w: {}}\nminimize: integral(u^2 + w^2)\nstates: {x: {rate: a, "
                   "initial: 0, final: 100}, "
                   "y: {rate: b, initial: 0, final: 0}, a: {rate: u, initial: 0}, b: {rate: w, "
                   "initial: 0}}\n"};
    static const char *const shapes[] = {"p^2 + q^2 >= 1", "'norm(p, q) >= 1'",
                                         "exp(1 - p^2 - q^2) <= 1"};
    uint64_t seed = 1000 + (uint64_t)_i;
    ellipse e = {.x = 50 + 25 * random_uniform(&seed)};
    e.half_width = pow(10, -3 + 2 * random_uniform(&seed));
    e.half_length = 15 + 10 * random_uniform(&seed);
    e.y = e.half_length * random_uniform(&seed) / 2;
    e.angle = 0.6 * random_uniform(&seed);
    char text[1024];
    snprintf(
        text, sizeof text,
        "%sconstants: {X: %.17g, Y: %.17g, W: %.17g, L: %.17g, A: %.17g}\npath: [%s]\n"
        "define: {p: (cos(A)*(x - X) + sin(A)*(y - Y))/W, q: (cos(A)*(y - Y) - sin(A)*(x - X))/L}",
        movers[_i % 2], e.x, e.y, e.half_width, e.half_length, e.angle, shapes[_i % 3]);
    bk_result *result = solve((request){.text = text});
    assert_outside(result, e);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_wall_without_end_is_not_passed) {
    bk_result *result = attempt(
        (request){.text = FREE_END THROTTLE
                  "states: {x: {rate: u, initial: 0, final: 100}}\npath: [abs(x - 37) >= 1e-7]"});
    ck_assert_int_ne(result->outcome, BK_SOLVED);
    bk_result_destroy(&result);
}
END_TEST

/* The trajectory must climb to the top of a spike in time: x = t / 0.37. */
START_TEST(a_narrow_spike_is_climbed) {
    assert_optimum(
        (request){.text = SPAN("1") STEERED
                  "path: [x >= 2*exp(-((t - 0.37)/1e-7)^2) - 1]\nminimize: integral(u^2)"},
        1 / 0.37, 1e-6);
}
END_TEST

/* The least energy has a constant speed, along two lines to the box's corners and the face between
 * them. Either side of the box is a local optimum. */
START_TEST(a_box_is_passed_on_its_corners) {
    static const char *const boxes[] = {
        "'max(abs(x - X)/W, abs(y - Y)/H) >= 1'",
        "'min(min(x - X + W, X + W - x), min(y - Y + H, Y + H - y)) <= 0'",
        "'-2*max(abs(x - X) - W, abs(y - Y) - H) <= 0'"};
    uint64_t seed = 2000 + (uint64_t)_i;
    const double x = 2 + 0.7 * random_uniform(&seed), y = 0.25 * random_uniform(&seed);
    const double width = pow(10, -1.2 + random_uniform(&seed)),
                 height = 0.65 + 0.35 * random_uniform(&seed);
    char text[512];
    snprintf(text, sizeof text,
             SPAN("1") "constants: {X: %.17g, Y: %.17g, W: %.17g, H: %.17g}\npath: [%s]\n"
                       "states: {x: {rate: u, initial: 0, final: 4}, y: {rate: w, initial: 0, "
                       "final: 0}}\ncontrols: {u: {}, w: {}}\nminimize: integral(u^2 + w^2)\n",
             x, y, width, height, boxes[_i % 3]);
    bk_result *result = solve((request){.text = text});
    double miss = INFINITY;
    for (int side = -1; side <= 1; side += 2) {
        const double face = y + side * height,
                     length = hypot(x - width, face) + 2 * width + hypot(4 - x - width, face);
        miss = fmin(miss, fabs(result->objective / (length * length) - 1));
    }
    ck_assert_double_le(miss, 1e-6);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    read_references("reports/", "expected.csv", &reports);
    add_slow_tests(tests, a_closed_form_is_met, COUNT(forms));
    add_slow_tests(tests, a_report_is_solved_with_no_options, reports.count);
    add_slow_tests(tests, a_thin_wall_is_gone_round, 18);
    add_slow_tests(tests, a_box_is_passed_on_its_corners, 6);
    add_slow_tests(tests, a_jump_that_has_no_order_is_not_called_solved, 1);
    tcase_add_test(tests, a_result_shows_no_arcs);
    tcase_add_test(tests, a_wall_without_end_is_not_passed);
    tcase_add_test(tests, a_narrow_spike_is_climbed);
}
