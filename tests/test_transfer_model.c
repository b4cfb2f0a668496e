/* A transfer's equations, against finite differences and closed forms. */
#include "model/problem.h"
#include "support.h"
#include "transcription/legs/flow.h"
#include "transfer/mean.h"
#include "transfer/model.h"

static void create_model(const char *perturbations, bk_transfer_model *model) {
    const char *settings[] = {perturbations, "transfer.body={name: earth, j3: 1e-3, j4: 1e-3}",
                              "transfer.spacecraft.thrust=50 N",
                              "transfer.spacecraft.solar_falloff=2", "transfer.shadow=penumbra"};
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    ASSERT_OK(bk_problem_load(BK_SOURCE_ROOT "/examples/transfers/gto-geo-eclipse.yaml", 5,
                              settings, &problem, &error),
              error);
    ck_assert(bk_transfer_model_create(problem->transfer, model));
    bk_problem_destroy(&problem);
}

/* Lane 0 is a random point, and lanes 1 and 2 lie a step either side in y[i], or past y in s. */
static const double STEP = 2e-6;

static bk_points stencil(const bk_transfer_model *model, uint64_t seed, int i) {
    const bk_departure departure = model->system.depart(model, model->nominal);
    double y[BK_CANONICAL];
    for (int k = 0; k < BK_ORDER; k++) {
        y[k] = departure.x[k] + 0.05 * (1 + random_uniform(&seed));
        y[BK_ORDER + k] = random_uniform(&seed);
    }
    bk_points points;
    bk_points_repeat(&points, 3 * random_uniform(&seed), y);
    double *row = i < BK_CANONICAL ? points.y[i] : points.s;
    row[1] += STEP, row[2] -= STEP;
    return points;
}

/* With the date open, the last state is that date. */
static void create_real_model(bool waits, bk_transfer_model *model) {
    const char *settings[] = {
        "transfer.perturbations=[j2, moon, eclipse, drag, radiation]",
        "transfer.spacecraft={mass: 2 kg, thruster: thruster.csv, power: {at_1au: 5 kW, "
        "yearly_decay: 0.9}, drag: {area: 1e3 m^2, coefficient: 2}, radiation: {area: 1e3 m^2, "
        "coefficient: 1}}",
        "transfer.from={a: 7000 km, e: 0.02, i: 40 deg, raan: 1 rad, argp: 1 rad, true_anomaly: 0 "
        "deg}",
        "transfer.to={a: 7100 km}", "transfer.epoch=[2030-01-01, 2030-02-01]"};
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    ASSERT_OK(bk_problem_load(BK_SOURCE_ROOT "/examples/transfers/gto-geo-eclipse.yaml", 4 + waits,
                              settings, &problem, &error),
              error);
    ck_assert(bk_transfer_model_create(problem->transfer, model));
    bk_problem_destroy(&problem);
}

START_TEST(the_rates_are_those_of_the_hamiltonian) {
    bk_transfer_model model;
    if (_i < 4)
        create_model("transfer.perturbations=[j2, j3, j4, sun, moon, eclipse]", &model);
    else
        create_real_model(_i % 2, &model);
    for (int i = 0; i < BK_CANONICAL; i++) {
        const bk_points points = stencil(&model, (uint64_t)_i, i);
        double h[2][3] = {{0}};
        bk_rates rates;
        for (int on = 0; on < 2; on++) {
            bk_dynamics_rates(&model, (bk_mode){on, .pieces = {0, _i < 4 ? 0 : 22}}, &points, 0, 3,
                              &rates);
            for (int lane = 0; lane < 3; lane++)
                for (int k = 0; k < BK_ORDER; k++)
                    h[on][lane] += points.y[BK_ORDER + k][lane] * rates.f[k][lane];
            const double rate = i < BK_ORDER ? -rates.f[BK_ORDER + i][0] : rates.f[i - BK_ORDER][0];
            ck_assert_double_eq_tol((h[on][1] - h[on][2]) / (2 * STEP), rate,
                                    1e-7 * (1e-2 + fabs(rate)));
        }
        ck_assert_double_eq_tol(rates.switching[0], h[1][0] - h[0][0], 1e-13);
    }
    bk_arena_free(&model.arena);
}
END_TEST

START_TEST(the_gates_have_their_gradients) {
    bk_transfer_model model;
    if (_i < 4)
        create_model("transfer.perturbations=[eclipse]", &model);
    else
        create_real_model(_i % 2, &model);
    for (int i = 0; i <= BK_ORDER; i++)
        for (int gate = 0; gate < (_i < 4 ? 2 : BK_MOST_GATES + BK_MOST_SEAMS); gate++) {
            const bk_points points = stencil(&model, (uint64_t)_i, i < BK_ORDER ? i : BK_CANONICAL);
            bk_clearance g;
            bk_dynamics_gate(&model, gate, &points, 3, &g);
            const double slope = i < BK_ORDER ? g.gradient[i][0] : g.slope[0];
            ck_assert_double_eq_tol((g.value[1] - g.value[2]) / (2 * STEP), slope,
                                    1e-7 * (1 + fabs(slope)));
        }
    bk_arena_free(&model.arena);
}
END_TEST

/* On a round orbit J2 swings the osculating a by 1.5 J2 R^2 / a sin^2 i cos 2u about its mean. */
START_TEST(mean_elements_lack_the_swing_that_kozai_gives) {
    bk_transfer_model model;
    create_model("transfer.perturbations=[j2, eclipse]", &model);
    const bk_dynamics *d = &model.dynamics;
    const double a = 7000 / d->length, tilt = 1, latitude = 0.7 * _i;
    const double mean[BK_ELEMENTS] = {a, 0, 0, tan(tilt / 2), 0, latitude};
    double x[BK_ELEMENTS];
    for (int i = 0; i < BK_ELEMENTS; i++) x[i] = mean[i];
    bk_osculating_from_mean(d, x);
    const double swing = 1.5 * d->zonal[2] * d->radius * d->radius / a * pow(sin(tilt), 2);
    ck_assert_double_eq_tol(x[BK_P] / (1 - x[BK_F] * x[BK_F] - x[BK_G] * x[BK_G]) - a,
                            swing * cos(2 * latitude), 0.01 * swing);
    bk_mean_from_osculating(d, x);
    for (int i = 0; i < BK_ELEMENTS; i++) ck_assert_double_eq_tol(x[i], mean[i], 1e-13);
    bk_arena_free(&model.arena);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_rates_are_those_of_the_hamiltonian, 0, 8);
    tcase_add_loop_test(tests, the_gates_have_their_gradients, 0, 6);
    tcase_add_loop_test(tests, mean_elements_lack_the_swing_that_kozai_gives, 0, 5);
}
