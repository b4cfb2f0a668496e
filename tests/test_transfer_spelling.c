/* Transfer files, quantities and dates as people write them. */
#include "reading.h"
#include "transfer/mission.h"

#include <stdio.h>

/* In km, s, kg and rad. The foot, the pound and the nautical mile are exact by definition. */
static const struct {
    const char *text;
    bk_dimension dimension;
    double value;
} quantities[] = {
    {"1500kg", BK_MASS, 1500},
    {"1.5 Tonnes", BK_MASS, 1500},
    {"1 500 KG", BK_MASS, 1500},
    {"100 lbm", BK_MASS, 45.359237},
    {"1500 [kg]", BK_MASS, 1500},
    {"42 164.17 Km", BK_LENGTH, 42164.17},
    {"−140 699 693 kilometres", BK_LENGTH, -140699693},
    {"100 nmi", BK_LENGTH, 185.2},
    {"1.0E+3 ft", BK_LENGTH, 0.3048},
    {"1d-3 AU", BK_LENGTH, 149597.8707},
    {"2000 secs", BK_TIME, 2000},
    {"2d3 s", BK_TIME, 2000},
    {"2d", BK_TIME, 172800},
    {"1.5 Hours", BK_TIME, 5400},
    {"2 weeks", BK_TIME, 1209600},
    {"1 year", BK_TIME, 31557600},
    {"250 μN", BK_FORCE, 250e-9},
    {"250 milliNewtons", BK_FORCE, 250e-6},
    {"1 lbf", BK_FORCE, 4.4482216152605e-3},
    {"2.5 x 10^-1 N", BK_FORCE, 250e-6},
    {"180°", BK_ANGLE, M_PI},
    {"180 º", BK_ANGLE, M_PI},
    {"+180 Degrees", BK_ANGLE, M_PI},
    {"19.6 km s-1", BK_SPEED, 19.6},
    {"19.6 km·s⁻¹", BK_SPEED, 19.6},
    {"19600 (m/sec)", BK_SPEED, 19.6},
    {"398600 km3/s2", BK_GRAVITY, 398600},
    {"3.986×10⁵ km³/s²", BK_GRAVITY, 398600},
    {"3.986*10**14 m**3 s^(−2)", BK_GRAVITY, 398600},
    {"1.08 × 10^−3", BK_PURE, 1.08e-3},
};

START_TEST(a_quantity_has_its_value) {
    bk_error error = {{0}};
    double value = NAN;
    ASSERT_OK(bk_quantity_read(quantities[_i].text, quantities[_i].dimension, &value, &error),
              error);
    ck_assert_double_eq_tol(value / quantities[_i].value, 1, 1e-14);
}
END_TEST

static const struct {
    const char *text;
    bk_dimension dimension;
    const char *cause;
} doubts[] = {
    {"1 MN", BK_FORCE, "unknown unit 'MN'"},    {"7 Mm", BK_LENGTH, "unknown unit 'Mm'"},
    {"3 ms", BK_TIME, "unknown unit 'ms'"},     {"6 months", BK_TIME, "unknown unit 'months'"},
    {"2 tons", BK_MASS, "unknown unit 'tons'"}, {"1,500 kg", BK_MASS, "has a comma"},
    {"0,75", BK_PURE, "has a comma"},           {"2d6h", BK_TIME, "one number and one unit"},
    {"2 d 6 h", BK_TIME, "unknown unit '6 h'"}, {"28°30'", BK_ANGLE, "unknown unit"},
    {"4 x 105 km", BK_LENGTH, "unknown unit"},  {"42 16 km", BK_LENGTH, "unknown unit"},
    {"5 [km", BK_LENGTH, "unknown unit"},       {"5 []", BK_LENGTH, "wrong unit"},
};

START_TEST(a_doubtful_quantity_is_refused) {
    bk_error error = {{0}};
    double value = NAN;
    assert_refusal(bk_quantity_read(doubts[_i].text, doubts[_i].dimension, &value, &error), &error,
                   "", doubts[_i].cause);
}
END_TEST

/* Each is 18:00 UTC on 20 March 2024, when TAI led UTC by 37 s and TT led it by 69.184 s. */
static const char *const dates[] = {
    "2024-03-20T18:00:00Z",
    "2024-03-20 18:00",
    "2024-3-20t18",
    "2024/03/20 18:00:00.000 UTC",
    "2024.03.20 6:00 PM",
    "2024‑03‑20 6pm",
    "20240320T180000Z",
    "2024-080T18:00:00",
    "20 Mar 2024 18:00:00 UTCG",
    "20-MAR-2024 18:00",
    "2024-Mar-20 18:00",
    "March 20th, 2024, 18:00",
    "Mar. 20 2024 18:00",
    "Wed, 20 Mar 2024 18:00:00 GMT",
    "20.03.2024 18:00",
    "3/20/2024 6:00:00 pm",
    "2024-03-20T23:30+05:30",
    "2024-03-20 10:00 -0800",
    "2024-03-21 12:00 AM UTC+6",
    "2024-03-20 18:00:37 TAI",
    "2024-03-20 18:01:09.184 TDB",
    "JD 2460390.25",
    "mjd60389.75 UTC",
    "20Mar2024 18:00",
};

START_TEST(every_spelling_of_a_date_is_the_same_instant) {
    bk_epoch epoch = {0};
    const char *fault = bk_epoch_parse(dates[_i], &epoch);
    ck_assert_msg(!fault, "%s %s", dates[_i], fault);
    ck_assert_double_eq_tol((epoch.day - 2460390.25 + epoch.fraction) * BK_DAY, 69.184, 1e-6);
}
END_TEST

static const struct {
    const char *text, *cause;
} bad_dates[] = {
    {"03/04/2024", "day or the month first"},
    {"1.2.2024", "day or the month first"},
    {"20/03/24", "four digits"},
    {"20 Mar 24", "four digits"},
    {"60389.75", "JD or MJD"},
    {"JD 60389.75", "outside the years"},
    {"2024-20-03", "no such day"},
    {"2023-366", "no such day"},
    {"2024-03-20 24:30", "no such day or time"},
    {"2024-03-20 23:59:60", "no such day or time"},
    {"Thu 20 Mar 2024", "another day of the week"},
    {"2024-03-20 18:00 EST", "not a UTC date"},
    {"2024-03-20 13:00 pm", "not a UTC date"},
    {"2024-03-20-06:00", "not a UTC date"},
    {"2024-03-20 18", "not a UTC date"},
    {"2024-03 18:00", "not a UTC date"},
    {"March 2024", "not a UTC date"},
    {"", "not a UTC date"},
};

START_TEST(a_doubtful_date_is_refused) {
    bk_epoch epoch = {0};
    const char *fault = bk_epoch_parse(bad_dates[_i].text, &epoch);
    ck_assert_msg(fault && strstr(fault, bad_dates[_i].cause), "%s: %s", bad_dates[_i].text,
                  fault ? fault : "accepted");
}
END_TEST

static const char plain[] =
    "transfer:\n"
    "  body: earth\n"
    "  spacecraft: {mass: 1500 kg, thrust: 0.5 N, isp: 2000 s}\n"
    "  from: {a: 26571 km, e: 0.7, i: 7 deg, raan: -10 deg, argp: 0 deg, true_anomaly: 0 deg}\n"
    "  to: {a: 42165 km, e: 0, i: 0 deg}\n"
    "  minimize: time\n"
    "  epoch: 2030-03-20\n";

/* The plain file with the first `old` replaced. */
typedef struct {
    const char *old, *new, *setting, *place, *cause;
} edit;

static bk_status read_edited(edit e, bk_problem **problem, bk_error *error) {
    char text[2 * sizeof plain];
    const char *at = strstr(plain, e.old);
    ck_assert_ptr_nonnull(at);
    snprintf(text, sizeof text, "%.*s%s%s", (int)(at - plain), plain, e.new, at + strlen(e.old));
    return bk_problem_parse("t.yaml", text, e.setting != NULL, &e.setting, problem, error);
}

static const struct {
    const char *old, *new;
} spellings[] = {
    {"transfer:\n", "\xEF\xBB\xBFtransfer:  \r\n"},
    {"earth", "Earth"},
    {"earth", "{name: EARTH}"},
    {"1500 kg", "'1500kg'"},
    {"1500 kg", "1\u202F500\u00A0kg"},
    {"1500 kg", "\"1500\\_kg\""},
    {"0.5 N", "500000 \xB5N"},
    {"0.5 N", "\"500000 \\xB5N\""},
    {"e: 0.7", "e: \"7d-1\""},
    {"7 deg", "7\xB0"},
    {"-10 deg", "−10°"},
    {"argp: 0 deg, true_anomaly: 0 deg", "argp: &zero 0 deg, true_anomaly: *zero"},
    {"i: 0 deg}", "i: 0 deg, true_anomaly: Free}"},
    {"time\n", "Time\n  revolutions: AUTO\n  perturbations: None\n"},
    {"time\n", "time\n  duration: [0 d, .inf]\n"},
    {"2030-03-20", "March 20, 2030"},
};

START_TEST(every_spelling_gives_the_same_transfer) {
    bk_error error = {{0}};
    bk_problem *first = read_text(plain, NULL), *second = NULL;
    ASSERT_OK(
        read_edited((edit){.old = spellings[_i].old, .new = spellings[_i].new}, &second, &error),
        error);
    const bk_transfer *a = first->transfer, *b = second->transfer;
    ck_assert(a->body.mu == b->body.mu && a->mass == b->mass && isinf(b->duration.high));
    ck_assert_double_eq_tol(a->thrust / b->thrust, 1, 1e-15);
    ck_assert_double_eq(a->epoch.day + a->epoch.fraction, b->epoch.day + b->epoch.fraction);
    for (int i = 0; i < BK_ELEMENTS; i++) {
        ck_assert_double_eq(a->from.nominal[i], b->from.nominal[i]);
        ck_assert_double_eq(a->to.nominal[i], b->to.nominal[i]);
    }
    bk_problem_destroy(&first);
    bk_problem_destroy(&second);
}
END_TEST

static const edit mistakes[] = {
    {"transfer", "Transfer", NULL, "t.yaml:1:", "did you mean 'transfer'"},
    {"transfer:\n", "", NULL, "t.yaml:1:", "'body' belongs under 'transfer:'"},
    {"transfer", "description", NULL, "t.yaml:1:", "'transfer' is missing"},
    {"  epoch", "epoch", NULL, "t.yaml:7:", "'epoch' belongs under 'transfer:'"},
    {"  to", "\tto", NULL, "t.yaml:5:", "tab"},
    {"earth", "eatrh", NULL, "t.yaml:2:", "did you mean 'earth'"},
    {"isp", "Isp", NULL, "t.yaml:3:", "did you mean 'isp'"},
    {"minimize", "minimise", NULL, "t.yaml:6:", "did you mean 'minimize'"},
    {"{a: 42165 km, e: 0, i: 0 deg}", "marz", NULL, "t.yaml:5:", "did you mean 'mars'"},
    {"42165 km", "42,165 km", NULL, "t.yaml:5:", "a comma splits"},
    {"e: 0,", "e: 0, a: 1 au,", NULL, "t.yaml:5:", "duplicate key 'a'"},
    {"time\n", "time\n  duration: [10, 20] d\n", NULL, "t.yaml:7:", "a unit goes with each value"},
    {"time\n", "time\n  shadow: umbra\n", NULL, "t.yaml:7:", "no effect"},
    {"time\n", "time\n  perturbations: j2, sun\n", NULL, "t.yaml:7:", "write a list"},
    {"time\n", "time\n  perturbations: [j2, J2]\n", NULL, "t.yaml:7:", "twice"},
    {"time\n", "time\n  perturbations: [eclipses]\n", NULL, "t.yaml:7:", "mean 'eclipse'"},
    {"2030-03-20", "03/04/2030", NULL, "t.yaml:7:", "day or the month first"},
    {"", "name: \"\\e[2J\"\n", NULL, "t.yaml:1:", "control character"},
    {"", "", "isp=3000 s", "t.yaml:", "such as transfer.spacecraft.isp"},
    {"", "", "epoch=2031-01-01", "t.yaml:", "such as transfer.epoch"},
    {"", "", "spacecraft.mass=1 t", "t.yaml:", "belongs under 'transfer:'"},
    {"", "", "transfer.spacecraft.trust=1 N", "t.yaml:", "did you mean 'thrust'"},
};

START_TEST(a_mistake_gets_its_line_and_cause) {
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    assert_refusal(read_edited(mistakes[_i], &problem, &error), &error, mistakes[_i].place,
                   mistakes[_i].cause);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_quantity_has_its_value, 0, LENGTH(quantities));
    tcase_add_loop_test(tests, a_doubtful_quantity_is_refused, 0, LENGTH(doubts));
    tcase_add_loop_test(tests, every_spelling_of_a_date_is_the_same_instant, 0, LENGTH(dates));
    tcase_add_loop_test(tests, a_doubtful_date_is_refused, 0, LENGTH(bad_dates));
    tcase_add_loop_test(tests, every_spelling_gives_the_same_transfer, 0, LENGTH(spellings));
    tcase_add_loop_test(tests, a_mistake_gets_its_line_and_cause, 0, LENGTH(mistakes));
}
