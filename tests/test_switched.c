/* The solver of switched systems, on a sledge whose optima have closed forms.
 *
 * The sledge has a place x and a speed v, and a fixed time. Its engine pushes with a unit force
 * either way. The fuel is the time for which it runs. */
#include "adapt/legs/adapt.h"
#include "support.h"

#include <birkhoff/solve.h>
#include <string.h>

enum { PLACE, SPEED, FUEL };

typedef struct {
    double time, distance;
    double dark_from, dark_to; /* the engine cannot run between these places */
} course;

static void rates(const void *context, bk_mode mode, const bk_points *points, int first, int count,
                  bk_rates *out) {
    const bool on = mode.on;
    (void)context;
    for (int j = first; j < first + (count + 3) / 4 * 4; j++) {
        const double pull = points->y[BK_ORDER + SPEED][j];
        for (int i = 0; i < BK_CANONICAL; i++) out->f[i][j] = 0;
        out->f[PLACE][j] = points->y[SPEED][j];
        out->f[SPEED][j] = on ? -copysign(1, pull) : 0;
        out->f[FUEL][j] = on;
        out->f[BK_ORDER + SPEED][j] = -points->y[BK_ORDER + PLACE][j];
        out->switching[j] = points->y[BK_ORDER + FUEL][j] - fabs(pull);
    }
}

static void gate(const void *context, int which, const bk_points *points, int count,
                 bk_clearance *out) {
    const course *c = context;
    (void)which;
    memset(out, 0, sizeof *out);
    for (int j = 0; j < (count + 3) / 4 * 4; j++) {
        const double x = points->y[PLACE][j];
        out->value[j] = (x - c->dark_from) * (x - c->dark_to) / (c->dark_to - c->dark_from);
        out->gradient[PLACE][j] = (2 * x - c->dark_from - c->dark_to) / (c->dark_to - c->dark_from);
    }
}

static bk_departure depart(const void *context, const double *free) {
    (void)free;
    return (bk_departure){.to = ((const course *)context)->time};
}

static bk_arrival arrive(const void *context, const double x[BK_ORDER], double s) {
    (void)s;
    return (bk_arrival){x[FUEL], {x[PLACE] - ((const course *)context)->distance, x[SPEED]}};
}

/* It speeds up at first and brakes at last, for no well-chosen times. */
static void steer(void *context, const bk_extremal *extremal, int k, double y[BK_CANONICAL]) {
    const course *c = context;
    y[BK_ORDER + SPEED] = -2.2 + 4.4 * extremal->legs[k].from / c->time;
    y[BK_ORDER + PLACE] = -4.4 / c->time;
    y[BK_ORDER + FUEL] = 1;
}

static bk_solution solve(course c, double tolerance) {
    const bk_switched system = {&c,
                                .switches = true,
                                .gate_count = c.dark_to > c.dark_from,
                                .condition_count = 2,
                                .is_shutter = {true},
                                .stops_engine = {true},
                                .sizes = {1, 1, 1, 1, 1, 1, 1, 1},
                                .longest_arc = 1,
                                .rates = rates,
                                .gate = gate,
                                .depart = depart,
                                .arrive = arrive};
    bk_error error = {{0}};
    bk_solution s = {.resolution = {0.05, 9, 1e-6, 1e-3, 1e-8, .longest = INFINITY},
                     .extremal = {MPI_COMM_WORLD, .spacing = c.time / 12}};
    ASSERT_OK(bk_initialize(0, NULL, &error), error);
    const bk_options options = bk_options_default();
    bk_log log = bk_log_open(&options, MPI_COMM_WORLD);
    bk_adapter adapter = {.log = &log, .error = &error};
    ASSERT_OK(bk_flow_create(&system, &adapter.flow, &error), error);
    ASSERT_OK(bk_extremal_lay(&adapter.flow, &s.extremal, &error), error);
    ASSERT_OK(bk_extremal_roll(bk_adapter_flow(&adapter, &s), &s.extremal,
                               (bk_steering){steer, .context = &c}, &error),
              error);
    ASSERT_OK(bk_adapt_descend(&adapter, tolerance, &s), error);
    ASSERT_OK(bk_adapt_refine(&adapter, tolerance, false, &s), error);
    ck_assert(bk_solution_converged(&s));
    ck_assert_double_le(s.estimate, tolerance);
    bk_log_close(&log);
    bk_flow_free(&adapter.flow);
    bk_extremal_free(&s.extremal);
    return s;
}

/* Two burns of length b cover b (T - b). */
START_TEST(switches_land_where_the_closed_form_has_them) {
    const double tolerance = _i ? 1e-10 : 1e-4;
    const course c = {.time = 3, .distance = 1.5};
    const bk_solution s = solve(c, tolerance);
    const double error = bk_solution_objective(&s) / (3 - sqrt(3)) - 1;
    ck_assert_double_le(fabs(error), s.estimate + 1e-14);
}
END_TEST

/* The first burn is broken off at speed u = 0.3, and goes on 0.03 further along. The gap takes 0.1,
 * and with burns of b in all the sledge covers b (T - b) - 0.1 (b - u). */
START_TEST(a_shutter_breaks_a_burn_where_the_closed_form_does) {
    const course c = {3, 1.5, 0.045, 0.075};
    const bk_solution s = solve(c, 1e-9);
    const double burn = (2.9 - sqrt(2.9 * 2.9 - 4 * (1.5 - 0.03))) / 2;
    ck_assert_double_eq_tol(bk_solution_objective(&s), 2 * burn, 2e-9);
}
END_TEST

START_TEST(a_schedule_drops_the_times_that_meet_or_leave) {
    double times[] = {-1, 1, 2, 3, 2.5, 4, 11};
    bk_schedule schedule = {true, false, 7, 7, times};
    bk_schedule_tidy(&schedule, 0, 10);
    ck_assert_int_eq(schedule.count, 3);
    ck_assert(bk_schedule_wants_on(&schedule, 0.5));
    ck_assert(!bk_schedule_wants_on(&schedule, 1));
    ck_assert(bk_schedule_wants_on(&schedule, 2.7));
    ck_assert(!bk_schedule_wants_on(&schedule, 9));
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, switches_land_where_the_closed_form_has_them, 0, 2);
    tcase_add_test(tests, a_shutter_breaks_a_burn_where_the_closed_form_does);
    tcase_add_test(tests, a_schedule_drops_the_times_that_meet_or_leave);
}
