/* Each fallback has a case that needs it: without it, that case is not solved as well in twice the
 * steps. Which way a hard case goes depends on rounding, so each has a family of them. The
 * fallbacks after `schedule` are in test_transfer_fallbacks.c. */
#include "model/problem.h"
#include "nlp/fallbacks.h"
#include "solving.h"

enum { MOST_TRIES = 40, MOST_STEPS = 800 };

/* The cone of these controls has its optimum inside, at 0. */
static const char off_sphere[] = "time: {initial: 0, final: 1}\n"
                                 "states: {x: {rate: u, initial: 0}, y: {rate: w, initial: 0}}\n"
                                 "controls: {u: {guess: 1}, w: {}}\n"
                                 "path: [u^2 + w^2 == 1]\n"
                                 "minimize: integral((u - 0.3)^2 + (w - 0.4)^2)\n";

/* The fast state makes the first horizon too short for the slow one. */
static const char slow_state[] = "time: {initial: 0, final: inf}\n"
                                 "states:\n"
                                 "  x: {rate: u, initial: 0, final: 1}\n"
                                 "  y: {rate: -20*y, initial: 1}\n"
                                 "controls: {u: {bounds: [-1, 1]}}\n"
                                 "minimize: integral((x - 1)^2 + u^2 + y^2)\n";

/* Maratos's example: a whole step along the circle raises both the objective and the violation. */
static const char circle[] = "constants: {angle: 1}\n"
                             "time: {initial: 0, final: 1}\n"
                             "parameters: {a: {guess: cos(angle)}, b: {guess: sin(angle)}}\n"
                             "states: {x: {rate: a, initial: 0}}\n"
                             "constraints: [a^2 + b^2 == 1]\n"
                             "minimize: 100*(a^2 + b^2 - 1) - a\n";

/* The period of wide swings changes as they are damped, which steps that fly cannot follow. */
static const char pendulum[] = "time: {initial: 0, final: 70}\n"
                               "states:\n"
                               "  x: {rate: v, initial: 0.5, final: 0}\n"
                               "  v: {rate: u - sin(x), initial: 0, final: 0}\n"
                               "controls: {u: {}}\n"
                               "minimize: integral(u^2)\n";

/* The settings may hold a %g. It takes the value, and then others a little larger. */
typedef struct {
    request request;
    double value;
} family;

#define FILE_OF(name, ...)                                                                         \
    { .file = name ".yaml", .settings = __VA_ARGS__ }

static const family families[BK_FALLBACK_SCHEDULE + 1] = {
    [BK_FALLBACK_SECOND_ORDER] = {{.text = circle, .settings = "angle=%g"}, 0.3},
    [BK_FALLBACK_DAMPING] = {FILE_OF("two-burn-raise",
                                     "states.accel.initial=0.1004;states.vt.initial=%g"),
                             1.24},
    [BK_FALLBACK_RESTORATION] = {FILE_OF("more/late-clock", "states.v.final=%g"), 0.9244},
    [BK_FALLBACK_ACCEPTABLE] = {FILE_OF("hanging-chain", "states.y.final=2.516;time.final=%g"),
                                0.9125},
    [BK_FALLBACK_LINE_SEARCH] = {FILE_OF("more/free-flyer", "time.final=%g"), 5.792},
    [BK_FALLBACK_DIRECT_FORM] = {{.text = pendulum, .settings = "states.x.initial=%g"}, 1},
    [BK_FALLBACK_WIDE_BARRIER] = {FILE_OF("more/free-flyer", "states.x.final=3.201;time.final=%g",
                                          .nodes = 600),
                                  7.101},
    [BK_FALLBACK_OLD_KNOTS] = {FILE_OF("bryson-denham", "l=%g", .tolerance = 1e-10), 0.1},
    [BK_FALLBACK_OTHER_ARCS] = {FILE_OF("goddard", "h_scale=23850;c=%g", .tolerance = 1e-4), 1227},
    [BK_FALLBACK_NEXT_START] = {FILE_OF("more/saddle-start", "")},
    [BK_FALLBACK_WAY_ROUND] = {FILE_OF("more/centred-obstacle", "states.x.final=%g"), 2},
    [BK_FALLBACK_LONGER_TIME] = {FILE_OF("more/late-clock", "states.v.final=%g"), 0.9244},
    [BK_FALLBACK_EXACT_SPHERE] = {{.text = off_sphere, .settings = ""}},
    [BK_FALLBACK_LONGER_HORIZON] = {{.text = slow_state, .settings = ""}},
    [BK_FALLBACK_SCHEDULE] = {FILE_OF("transfers/earth-mars", "transfer.spacecraft.thrust=%g N"),
                              0.5},
};

static bool is_as_good(request r, const bk_result *with, const bk_result *without) {
    bk_problem *problem = problem_of(r);
    const double loss = (problem->maximize ? -1 : 1) * (without->objective - with->objective);
    bk_problem_destroy(&problem);
    return without->outcome == BK_SOLVED && loss < 1e-5 * fabs(with->objective);
}

static bool needs(request r, bk_fallback fallback) {
    bk_result *with = attempt(r), *without = NULL;
    if (with->outcome == BK_SOLVED && with->fallbacks & BK_BIT(fallback)) {
        r.without = BK_BIT(fallback);
        r.most_steps = 2 * with->newton_iterations;
        without = attempt(r);
    }
    const bool is_needed = without && !is_as_good(r, with, without);
    bk_result_destroy(&with);
    bk_result_destroy(&without);
    return is_needed;
}

START_TEST(a_fallback_is_needed) {
    bool is_needed = false;
    for (int k = 0; k < MOST_TRIES && !is_needed; k++) {
        char settings[128];
        request r = families[_i].request;
        snprintf(settings, sizeof settings, r.settings, families[_i].value * (1 + k * 1e-3));
        r.settings = settings;
        r.most_steps = MOST_STEPS;
        is_needed = needs(r, (bk_fallback)_i);
    }
    ck_assert_msg(is_needed, "no case needs the fallback '%s'", bk_fallback_name((bk_fallback)_i));
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, a_fallback_is_needed, BK_FALLBACK_SCHEDULE + 1);
}
