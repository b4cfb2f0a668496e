/* Each fallback that only transfers take has a case that is solved with it, and not without. The
 * comments give a range over which a case behaves alike, so that it does not hang on rounding. */
#include "adapt/legs/adapt.h"
#include "solving.h"

static const struct {
    bk_fallback fallback;
    const char *text;
} transfers[] = {
    /* The flight skirts a shadow, and loses it when the engine's stop there is cut too much at
     * once. From 2.59 to 2.62 N. */
    {BK_FALLBACK_SHALLOWER_CUT,
     "transfer:\n  body: moon\n  spacecraft: {mass: 1030 kg, thrust: 2.6 N, isp: 1886 s}\n"
     "  from: {a: 1948.1 km, e: 0, i: 49.265 deg, raan: 180.464 deg, argp: 112.629 deg,\n"
     "         true_anomaly: 313.324 deg}\n"
     "  to: {a: 5872 km, e: 0.5699, i: 45.704 deg}\n"
     "  perturbations: [j2, eclipse]\n  epoch: 2030-02-27\n  minimize: time\n"},
    /* Compressed to 26 turns, the flight stalls short of the target under the Moon's magnified
     * pull. From 70 to 76 mN. */
    {BK_FALLBACK_COLD_START,
     "transfer:\n  body: earth\n  spacecraft: {mass: 732 kg, thrust: 74 mN, isp: 2650 s}\n"
     "  from: {a: 24387 km, e: 0.729, i: 15.4 deg, raan: 18 deg, argp: 180 deg,\n"
     "         true_anomaly: 174 deg}\n"
     "  to: {a: 42164 km, e: 0, i: 0 deg}\n"
     "  perturbations: [eclipse, moon]\n  epoch: 2032-10-06\n  minimize: time\n"},
    /* The likeliest count of turns is too few to arrive in. From 1.49 to 1.51 N. */
    {BK_FALLBACK_FURTHER_SPAN,
     "transfer:\n  body: earth\n  spacecraft: {mass: 800 kg, thrust: 1.5 N, isp: 3000 s}\n"
     "  from: {a: 7128.137 km, e: 0, i: 86.4 deg, raan: 260.51 deg, argp: 180 deg,\n"
     "         true_anomaly: 43.52 deg}\n"
     "  to: {a: 6822.54 km, e: 0, i: 86.4 deg}\n"
     "  perturbations: [j2, eclipse]\n  epoch: 2029-07-17\n  minimize: time\n"},
};

START_TEST(a_transfer_needs_its_fallback) {
    const uint64_t bit = BK_BIT(transfers[_i].fallback);
    bk_result *with = solve((request){.text = transfers[_i].text});
    bk_result *without = attempt((request){.text = transfers[_i].text, .without = bit});
    ck_assert(with->fallbacks & bit);
    ck_assert_int_ne(without->outcome, BK_SOLVED);
    bk_result_destroy(&with);
    bk_result_destroy(&without);
}
END_TEST

/* The first steps of this rendezvous are wild, and rounding decides their course. At about one
 * thrust in five, one of them goes uphill. */
START_TEST(some_rendezvous_needs_the_step_of_the_recursion) {
    enum { MOST_TRIES = 100 };
    bool is_needed = false;
    for (int k = 0; k < MOST_TRIES && !is_needed; k++) {
        char settings[128];
        snprintf(settings, sizeof settings,
                 "transfer.minimize=time;transfer.duration=free;transfer.spacecraft.thrust=%g mN",
                 500 + 0.05 * k);
        const request r = {.file = "transfers/earth-mars.yaml", .settings = settings};
        request bare = r;
        bare.without = BK_BIT(BK_FALLBACK_RICCATI_STEP);
        bk_result *without = attempt(bare), *with = NULL;
        if (without->outcome != BK_SOLVED) with = attempt(r);
        is_needed = with && with->outcome == BK_SOLVED;
        bk_result_destroy(&with);
        bk_result_destroy(&without);
    }
    ck_assert(is_needed);
}
END_TEST

/* x' = x^2 + u runs away in a finite time. The cost is the integral of u^2 / 2. From x = 1 to
 * 1 / (1 + T) the optimum is x = 1 / (1 + s), with u = -2 x^2. */
enum { X, COST, LEGS = 6 };
static const double END = 5; /* from 4.3 to 5.6 */

static void run_away(const void *context, bk_mode mode, const bk_points *points, int first,
                     int count, bk_rates *out) {
    (void)context, (void)mode;
    for (int j = first; j < first + (count + 3) / 4 * 4; j++) {
        const double x = points->y[X][j], pull = points->y[BK_ORDER + X][j];
        const double u = -pull / points->y[BK_ORDER + COST][j];
        const double rates[BK_CANONICAL] = {x * x + u, u * u / 2, [BK_ORDER + X] = -2 * pull * x};
        for (int i = 0; i < BK_CANONICAL; i++) out->f[i][j] = rates[i];
        out->switching[j] = 0;
    }
}

static bk_departure from_one(const void *context, const double *free) {
    (void)context, (void)free;
    return (bk_departure){{1}, .to = END};
}

static bk_arrival to_the_optimum(const void *context, const double x[BK_ORDER], double s) {
    (void)context;
    return (bk_arrival){x[COST], {x[X] - 1 / (1 + s)}};
}

/* The legs start on the straight line, with no control. Every flight that joins them runs away. */
START_TEST(wide_gaps_must_be_closed_by_degrees) {
    const bk_switched system = {.condition_count = 1,
                                .sizes = {1, 1, 1, 1, 1, 1, 1, 1},
                                .longest_arc = 1,
                                .rates = run_away,
                                .depart = from_one,
                                .arrive = to_the_optimum};
    bk_error error = {{0}};
    bk_options options = bk_options_default();
    options.without = _i ? BK_BIT(BK_FALLBACK_KEEP_GAPS) : 0;
    bk_log log = bk_log_open(&options, MPI_COMM_WORLD);
    bk_adapter adapter = {.log = &log, .error = &error};
    bk_solution s = {.resolution = {.accuracy = 1e-8, .longest = INFINITY},
                     .extremal = {MPI_COMM_WORLD, .spacing = END / LEGS}};
    ASSERT_OK(bk_flow_create(&system, &adapter.flow, &error), error);
    ASSERT_OK(bk_extremal_lay(&adapter.flow, &s.extremal, &error), error);
    for (bk_leg *leg = s.extremal.legs; leg < s.extremal.legs + LEGS; leg++)
        leg->start[X] = 1 - leg->from / (1 + END), leg->start[BK_ORDER + COST] = 1;
    ASSERT_OK(bk_adapt_descend(&adapter, 1e-6, &s), error);
    ck_assert_int_eq(bk_solution_converged(&s), !options.without);
    if (!options.without)
        ck_assert_double_eq_tol(bk_solution_objective(&s), 2 * (1 - pow(1 + END, -3)) / 3, 1e-6);
    bk_extremal_free(&s.extremal);
    bk_flow_free(&adapter.flow);
    bk_log_close(&log);
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, a_transfer_needs_its_fallback, COUNT(transfers));
    add_slow_tests(tests, some_rendezvous_needs_the_step_of_the_recursion, 1);
    tcase_add_loop_test(tests, wide_gaps_must_be_closed_by_degrees, 0, 2);
}
