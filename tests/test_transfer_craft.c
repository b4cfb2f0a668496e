/* The keys and files of real craft and real skies: all that needs no solve. */
#include "io/csv/measured.h"
#include "io/problem_file/load.h"
#include "model/problem.h"
#include "support.h"
#include "transfer/sky.h"

#include <stdio.h>
#include <string.h>

#define TRANSFERS BK_SOURCE_ROOT "/examples/transfers/"
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define LINE_1 "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
#define LINE_2 "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
#define OTHER_LINE_2 "2 00050  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"

static const struct {
    const char *file, *setting, *place, *cause;
} mistakes[] = {
    {"mars-solar-electric", "transfer.spacecraft.thrust=1 N", "transfer.spacecraft", "not both"},
    {"mars-solar-electric", "transfer.spacecraft.power.bus=500", "power.bus", "no unit"},
    {"mars-solar-electric", "transfer.spacecraft.power.yearly_decay=2", "yearly_decay", "below 1"},
    {"mars-solar-electric", "transfer.spacecraft.duty_cycle=90", "duty_cycle", "at most 1"},
    {"mars-solar-electric", "transfer.spacecraft.thruster=none.csv", "none.csv", "no file"},
    {"mars-solar-electric", "transfer.spacecraft.thruster=air.csv", "air.csv:1", "the power"},
    {"mars-window", "transfer.spacecraft.power={at_1au: 1 kW}", "spacecraft.power", "thruster"},
    {"mars-window", "transfer.epoch=[2030-01-01, 2029-01-01]", "transfer.epoch", "after"},
    {"mars-window", "transfer.from.v_inf=-1 km/s", "transfer.from.v_inf", "zero or more"},
    {"mars-window", "transfer.from.v_inf=40 km/s", "transfer.from.v_inf", "below"},
    {"mars-window", "transfer.to=ceres", "transfer.to", "kernels"},
    {"mars-window", "transfer.to={a: 2 au, v_inf: 1 km/s}", "transfer.to.v_inf", "needs a body"},
    {"mars-window", "transfer.to={a: 2 au, e: 0, i: 0 deg, mean_anomaly: 1 deg}", "to.epoch",
     "missing"},
    {"mars-window", "transfer.perturbations=[drag]", "drag", "about the Sun"},
    {"mars-window", "transfer.oem_version=3", "oem_version", "1.0 or 2.0"},
    {"mars-jupiter", "transfer.flybys=[{body: mars, min_altitude: -1 km}]", "min_altitude",
     "zero or more"},
    {"mars-jupiter", "transfer.flybys=[mars]", "transfer.flybys", "write each"},
    {"mars-jupiter", "transfer.to={a: 5 au}", "transfer.flybys", "bodies"},
    {"mars-jupiter", "transfer.revolutions=2", "transfer.flybys", "revolutions"},
    {"raise-in-drag", "transfer.perturbations=[drag, radiation]", "spacecraft.radiation",
     "missing"},
    {"raise-in-drag", "transfer.spacecraft.drag={area: 3 m}", "drag.coefficient", "missing"},
    {"raise-in-drag", "transfer.spacecraft.radiation={area: 1 m^2}", "radiation", "no effect"},
    {"raise-in-drag", "transfer.epoch=[2030-01-01, 2030-02-01]", "transfer.epoch", "depends"},
    {"raise-in-drag", "transfer.from={tle: [" LINE_1 ", 2 00005]}", "from.tle", "69 characters"},
    {"raise-in-drag", "transfer.from={tle: [" LINE_1 ", " OTHER_LINE_2 "]}", "from.tle",
     "two satellites"},
    {"raise-in-drag", "transfer.from={c3: 1 km^2/s^2}", "from.c3", "only transfer.to"},
    {"escape", "transfer.to.c3=-20 km^2/s^2", "transfer.to", "already"},
    {"escape", "transfer.to.e=1", "to.c3", "only key"},
#ifdef BK_HAS_SPICE
    {"mars-window", "transfer.kernels=[none.bsp]", "transfer.kernels", "no file"},
    {"mars-window", "transfer.kernels=[air.csv]", "transfer.kernels", "'earth'"},
#else
    {"mars-window", "transfer.kernels=[de440.bsp]", "transfer.kernels", "CSPICE"},
#endif
};

START_TEST(a_mistake_names_its_key_and_cause) {
    char path[512];
    snprintf(path, sizeof path, TRANSFERS "%s.yaml", mistakes[_i].file);
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    ck_assert_int_eq(bk_problem_load(path, 1, &mistakes[_i].setting, &problem, &error),
                     BK_ERR_INPUT);
    char *quoted = strstr(error.message, mistakes[_i].setting);
    if (quoted) memset(quoted, '?', strlen(mistakes[_i].setting));
    ck_assert_msg(strstr(error.message, mistakes[_i].place) &&
                      strstr(error.message, mistakes[_i].cause),
                  "%s", error.message);
}
END_TEST

static const struct {
    const char *text, *fault;
} tables[] = {
    {"power_kW,flow_mg_s\n1.5,2\n7,7\n", NULL},
    {"Thruster 3\n\nPower (W);Flow [kg/s];Note\n1500;2e-6;low\n\n7000;0,000007;\n", NULL},
    {"flow\tpower\nmg/s\tkW\n7\t7\n2\t1.5\n", NULL},
    {"mass_flow_mg_per_s,input power kW\n2,1.5\n7,7\n", NULL},
    {"power,flow\n1.5,2\n7,7\n", "t.csv:1: no column holds the power"},
    {"Power K W,flow_mg_s\n1.5,2\n7,7\n", "t.csv:1: no column holds the power"},
    {"1.5,2\n7,7\n", "t.csv:1: the table needs headings"},
    {"a_kW,b_W,flow_mg_s\n1,1,2\n7,7,7\n", "t.csv:1: two columns"},
    {"power_kW,flow_mg_s\n1,2\n7,7\n3,4\n", "t.csv:4: the power must only rise"},
    {"power_kW,flow_mg_s\n1,2\n7\n", "t.csv:3: the row has no flow"},
    {"power_W;flow_mg_s\n1.500;2\n7.000;7\n", "a fourth decimal"},
    {"power_kW,flow_mg_s\n1,\n7,\n", "t.csv:2: the row has no flow"},
    {"power_kW\n1\n7\n", "t.csv:1: no column holds the flow"},
    {"power_kW,flow_mg_s\n1,2\n", "two rows"},
};

START_TEST(a_table_is_read_as_people_save_it_or_refused_with_its_line) {
    bk_measured table = {
        "t.csv", .columns = {{"power", "power_kW", BK_POWER}, {"flow", "flow_mg_s", BK_MASS_FLOW}}};
    bk_arena arena = {0};
    bk_error error = {{0}};
    const bk_status status = bk_measured_parse(&arena, tables[_i].text, &table, &error);
    ck_assert_msg(tables[_i].fault ? strstr(error.message, tables[_i].fault) != NULL
                                   : status == BK_OK,
                  "%s", error.message);
    for (int i = 0; i < 2 && status == BK_OK; i++) {
        ck_assert_double_eq_tol(table.columns[0].values[i] / BK_WATT, i ? 7000 : 1500, 1e-9);
        ck_assert_double_eq_tol(table.columns[1].values[i], i ? 7e-6 : 2e-6, 1e-18);
    }
    bk_arena_free(&arena);
}
END_TEST

static const char from_message[] =
    "transfer:\n  body: earth\n  minimize: time\n  to: {a: 12000 km}\n"
    "  spacecraft: {mass: 100 kg, thrust: 1 N, isp: 2000 s}\n"
    "  from: {opm: a.opm}\n";

/* Vallado, Crawford, Hujsak and Kelso (2006) give the state of this element set at its epoch. */
static const char message[] =
    "CCSDS_OPM_VERS = 2.0\nCOMMENT X = 1\nCENTER_NAME = EARTH\nREF_FRAME = TEME\n"
    "TIME_SYSTEM = UTC\nEPOCH = 2000-179T18:50:19.733568\n"
    "X = 7022.46529266 [km]\nY = -1400.08296755\nZ = 39.95155 [m]\n"
    "X_DOT = 1.893841015 [km/s]\nY_DOT = 6.405893759\nZ_DOT = 4.534807250\n";

static bk_problem *departure(const char *setting) {
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    const bk_input_file file = {"a.opm", message};
    ASSERT_OK(bk_problem_create((bk_problem_input){"t.yaml", from_message, setting != NULL, 1,
                                                   &setting, .files = &file},
                                &problem, &error),
              error);
    return problem;
}

/* In half a year the equinox moves by 25 arcseconds, and the nutation is 10 or so. */
START_TEST(a_message_and_an_element_set_give_the_same_departure) {
    bk_problem *opm = departure(NULL);
    const bk_transfer *t = opm->transfer;
    char date[BK_DATE_ROOM];
    bk_epoch_write(t->epoch, date);
    ck_assert_str_eq(date, "2000-06-27T18:50:19.733568");
    ck_assert_double_eq_tol(bk_length(t->from.given), hypot(7022.46529266, 1400.08296755), 1e-6);
    ck_assert_double_eq_tol(t->from.given[1], -1400.08296755, 1);
#ifdef BK_HAS_SPICE
    bk_problem *tle = departure("transfer.from={tle: [" LINE_1 ", " LINE_2 "]}");
    ck_assert_double_eq_tol(bk_days_between(t->epoch, tle->transfer->epoch), 0, 1e-10);
    for (int i = 0; i < 6; i++)
        ck_assert_double_eq_tol(tle->transfer->from.given[i], t->from.given[i],
                                i < 3 ? 1e-5 : 1e-8);
    bk_problem_destroy(&tle);
#endif
    bk_problem_destroy(&opm);
}
END_TEST

START_TEST(the_true_anomaly_obeys_keplers_equation) {
    uint64_t seed = (uint64_t)_i;
    const double e = 0.999 * fabs(random_uniform(&seed)), anomaly = M_PI * random_uniform(&seed);
    const double found = bk_true_anomaly(e, anomaly - e * sin(anomaly) + 3 * BK_TURN) - 3 * BK_TURN;
    ck_assert_double_eq_tol(tan(found / 2) / tan(anomaly / 2), sqrt((1 + e) / (1 - e)), 1e-9);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_mistake_names_its_key_and_cause, 0, COUNT(mistakes));
    tcase_add_loop_test(tests, a_table_is_read_as_people_save_it_or_refused_with_its_line, 0,
                        COUNT(tables));
    tcase_add_test(tests, a_message_and_an_element_set_give_the_same_departure);
    tcase_add_loop_test(tests, the_true_anomaly_obeys_keplers_equation, 0, 8);
}
