/* sweep and batch, against closed forms and single solves. */
#include "program.h"

/* The optimum is a^2 tanh(T) / 2. */
static const char REGULATOR[] = "constants: {a: 1, T: 1}\ntime: {initial: 0, final: T}\n"
                                "states: {x: {rate: u, initial: a}}\ncontrols: {u: {}}\n"
                                "minimize: integral((x^2 + u^2)/2)\n";

static void put_text(const char *name, const char *text) { put_file(&w, name, text, strlen(text)); }

static void assert_regulators(int count) {
    for (int row = 0; row < count; row++) {
        const double a = number_at(out, row, "a"), span = number_at(out, row, "T");
        ck_assert_double_eq_tol(number_at(out, row, "objective"), a * a * tanh(span) / 2, 1e-7);
    }
}

START_TEST(a_grid_of_lists_and_ranges_is_solved_and_drawn) {
    const int ranks[] = {0, 2, 3, 3}, team[] = {1, 1, 1, 2};
    put_text("lq.yaml", REGULATOR);
    run(ranks[_i],
        FORMAT("sweep lq.yaml --vary a=-1:1:3,2 --vary T=0.5:2:3:log --out job --json "
               "--ranks-per-case %d",
               team[_i]),
        0);
    assert_regulators(12);
    ck_assert_double_eq(number_at(out, 4, "a"), 0);
    ck_assert_double_eq(number_at(out, 4, "T"), 1);
    const char *table = text_of_file(&w, "job/results.csv");
    ck_assert_int_eq(count_occurrences(table, "\n"), 13);
    ASSERT_HOLDS(table, "a,T,status,objective,seconds,");
    ASSERT_HOLDS(table, "\n-1,0.5,solved,0.231058");
    ck_assert_int_eq(count_files(&w, "job"), 12 + 2);
    const char *first = text_of_file(&w, "job/a=-1,T=0.5/summary.json");
    ck_assert_double_eq(number_at(first, -1, "ranks"), team[_i]);
    if (_i > 0) return;
    run(0, "plot job", 0);
    ASSERT_HOLDS(text_of_file(&w, "job/sweep.svg"), ">1.2<"); /* a contour's label */
}
END_TEST

START_TEST(a_neighbour_saves_steps_and_changes_no_optimum) {
    const char *sweep = "sweep examples/orbit-raising.yaml --vary thrust=0.14,0.3,0.141 --json";
    run(0, FORMAT("%s --out cold --cold", sweep), 0);
    const char *cold = out;
    run(0, FORMAT("%s --out warm", sweep), 0);
    for (int row = 0; row < 3; row++)
        ck_assert_double_eq_tol(number_at(out, row, "objective"), number_at(cold, row, "objective"),
                                2e-6);
    ck_assert_double_lt(number_at(out, 2, "newton_iterations"),
                        0.7 * number_at(cold, 2, "newton_iterations"));
    run(0, "plot warm --out pictures", 0);
    ASSERT_HOLDS(text_of_file(&w, "pictures/sweep.svg"), ">thrust<");
}
END_TEST

/* Another count of turns moves every burn, so a neighbour is a poor start. */
START_TEST(neighbours_that_cost_more_than_they_save_are_dropped) {
    const char *file = "examples/gto-geo-fuel.yaml --set thrust=10 --json";
    run(0, FORMAT("sweep %s --vary revolutions=7.5:10.5:4 --out job", file), 0);
    const char *table = out;
    run(0, FORMAT("solve %s --set revolutions=10.5", file), 0);
    ck_assert_double_eq(number_at(table, 3, "newton_iterations"),
                        number_at(out, -1, "newton_iterations"));
    ck_assert_double_eq(number_at(table, 3, "objective"), objective_in(out, "solved"));
}
END_TEST

START_TEST(a_transfer_of_given_turns_starts_from_its_neighbour) {
    ck_assert_int_eq(symlink(BK_SOURCE_ROOT "/tests/cluster/short-climb.yaml", "climb.yaml"), 0);
    const char *file = "climb.yaml", *key = "transfer.spacecraft.thrust";
    run(0, FORMAT("sweep %s --vary %s=20N,21N --out job --json", file, key), 0);
    const char *table = out;
    run(0, FORMAT("solve %s --set %s=21N --json", file, key), 0);
    ck_assert_double_eq_tol(number_at(table, 1, "objective") / objective_in(out, "solved"), 1,
                            2e-6);
    ck_assert_double_lt(number_at(table, 1, "newton_iterations"),
                        number_at(out, -1, "newton_iterations"));
}
END_TEST

START_TEST(parts_share_out_the_cases_and_fill_one_table) {
    put_text("lq.yaml", REGULATOR);
    const char *sweep = "sweep lq.yaml --vary a=1:5:5 --vary T=1 --out job --part";
    run(0, FORMAT("%s 2/2", sweep), 0);
    ASSERT_HOLDS(out, "2 of 2 cases solved");
    ck_assert_int_eq(count_occurrences(text_of_file(&w, "job/results.csv"), ",pending,"), 3);
    run(2, FORMAT("%s 1/2 --json", sweep), 0);
    ck_assert_int_eq(count_occurrences(err, ": solved"), 3);
    assert_regulators(5);
    run(0, FORMAT("%s 7/7", sweep), 0); /* it has no case */
    ck_assert_int_eq(count_occurrences(text_of_file(&w, "job/results.csv"), ",solved,"), 5);
    ck_assert_int_eq(count_files(&w, "job"), 5 + 2);
}
END_TEST

START_TEST(the_mesh_does_not_grow_along_a_chain_of_neighbours) {
    run(0, "sweep examples/moon-lander.yaml --vary g=1:1.8:12 --out job --json", 0);
    for (int row = 1; row < 12; row++)
        ck_assert_double_le(number_at(out, row, "nodes"), 3 * number_at(out, 0, "nodes"));
}
END_TEST

START_TEST(a_sweep_of_a_transfer_gives_the_optima_of_single_solves) {
    const char *file = "examples/transfers/gto-geo.yaml", *key = "transfer.spacecraft.thrust";
    run(2, FORMAT("sweep %s --vary %s=1N:3N:3 --out job --json", file, key), 0);
    const char *table = out;
    ck_assert_double_eq_tol(number_at(table, 0, "objective"), 35.33735301, 4e-4);
    run(0, FORMAT("solve %s --set %s=3N --json", file, key), 0);
    ck_assert_double_eq_tol(number_at(table, 2, "objective"), objective_in(out, "solved"), 1e-9);
}
END_TEST

START_TEST(a_bad_or_failed_case_is_a_row) {
    put_text("=far.yaml",
             "time: {initial: 0, final: 1}\nstates: {x: {rate: u, initial: 0, final: 2}}\n"
             "controls: {u: {bounds: [-1, 1]}}\nminimize: integral(u^2)\n");
    put_text("lq.yaml", REGULATOR);
    ck_assert_int_eq(mkdir("job", 0777), 0);
    put_text("job/moon-lander", "not a folder");
    run(2 * _i,
        "batch broken.yaml =far.yaml examples/moon-lander.yaml lq.yaml examples/lq.yaml --out job",
        1);
    const char *table = text_of_file(&w, "job/results.csv");
    ASSERT_HOLDS(table, "\nbroken.yaml,error,,,,,broken,");
    ASSERT_HOLDS(table, "broken.yaml:3: ");
    ASSERT_HOLDS(table, "\n'=far.yaml,infeasible,,");
    ASSERT_HOLDS(table, "job/moon-lander: cannot make or open the folder");
    ck_assert_int_eq(count_occurrences(table, ",solved,0.380797"), 2);
    ck_assert_int_eq(count_files(&w, "job/lq~2"), 3);
    ASSERT_HOLDS(out, "2 of 5 cases solved");
}
END_TEST

static void assert_solves(const char *arguments, int count) {
    run(0, FORMAT("sweep pull.yaml --out job %s", arguments), 0);
    ck_assert_int_eq(count_occurrences(err, ": solved"), count);
}

START_TEST(a_second_run_does_what_is_missing_or_changed) {
    const char *problem =
        "constants: {a: 1}\ntables: {pull: pull.csv}\ntime: {initial: 0, final: 1}\n"
        "states: {x: {rate: u + pull(t), initial: a}}\ncontrols: {u: {}}\n"
        "minimize: integral(x^2 + u^2)\n";
    put_text("pull.yaml", problem);
    put_text("pull.csv", "0,0\n1,1\n");
    assert_solves("--vary a=1,2", 2);
    assert_solves("--vary a=1,2", 0);
    assert_solves("--vary a=3,2,1", 1);
    ck_assert_int_eq(unlink("job/a=2/solution.h5"), 0);
    assert_solves("--vary a=1,2", 1);
    put_text("pull.csv", "0,0\n1,2\n");
    assert_solves("--vary a=1,2", 2);
    put_text("pull.yaml", FORMAT("%sname: other\n", problem));
    assert_solves("--vary a=1,2", 2);
    assert_solves("--vary a=1,2 --tol 1e-7", 2);
}
END_TEST

START_TEST(no_value_names_a_folder_outside_the_job) {
    put_text("lq.yaml", REGULATOR);
    run(0, "sweep lq.yaml --vary name=/../../x,.. --vary time.final=[1,1] --out job", 0);
    ck_assert_int_eq(count_files(&w, "job"), 2 + 2);
    ck_assert_int_eq(count_files(&w, "job/name=_.._.._x,final=_1,1_"), 3);
}
END_TEST

static const struct {
    const char *arguments, *message;
} mistakes[] = {
    {"--vary thrst=1,2 --out job", "there is no constant 'thrst'"},
    {"--vary flow=1,2 --out broken.yaml/job", "broken.yaml/job: cannot make"},
    {"--vary flow=1,2 --out job --guess absent", "absent: cannot read"},
    {"--vary flow=1,2", "needs --out"},
    {"--out job", "needs --vary"},
    {"--vary flow --out job", "--vary needs KEY="},
    {"--vary flow=1,,2 --out job", "empty value"},
    {"--vary flow=1:2 --out job", "a range is FIRST:LAST:COUNT"},
    {"--vary flow=0:1:0.1 --out job", "whole COUNT"},
    {"--vary flow=0:1:3:log --out job", "cannot reach or cross zero"},
    {"--vary flow=1N:2mN:3 --out job", "one unit"},
    {"--vary flow=1:2:1e30 --out job", "limit of 100000"},
    {"--vary flow=1:2:999 --vary thrust=1:2:999 --out job", "limit of 100000"},
    {"--vary flow=1 --part 0/2 --out job", "--part needs K/N"},
    {"--vary flow=1 --part 3/2 --out job", "--part needs K/N"},
    {"--vary flow=1 --part 1 --out job", "--part needs K/N"},
    {"--vary flow=1 --vary flow=2 --out job", "given twice"},
    {"--vary flow=1 --set flow=2 --out job", "both --set and --vary"},
};
enum { LAUNCHED_MISTAKES = 3 };

START_TEST(a_mistake_is_told_once_before_any_solve) {
    run(_i < LAUNCHED_MISTAKES ? 2 : 0,
        FORMAT("sweep examples/orbit-raising.yaml %s", mistakes[_i].arguments), 2);
    ck_assert_msg(count_occurrences(err, mistakes[_i].message) == 1, "%s", err);
    ck_assert_int_ne(access("job", F_OK), 0);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    add_slow_tests(tests, a_grid_of_lists_and_ranges_is_solved_and_drawn, 4);
    add_slow_tests(tests, a_neighbour_saves_steps_and_changes_no_optimum, 1);
    add_slow_tests(tests, neighbours_that_cost_more_than_they_save_are_dropped, 1);
    add_slow_tests(tests, a_transfer_of_given_turns_starts_from_its_neighbour, 1);
    tcase_add_test(tests, parts_share_out_the_cases_and_fill_one_table);
    add_slow_tests(tests, the_mesh_does_not_grow_along_a_chain_of_neighbours, 1);
    add_slow_tests(tests, a_sweep_of_a_transfer_gives_the_optima_of_single_solves, 1);
    add_slow_tests(tests, a_bad_or_failed_case_is_a_row, 2);
    tcase_add_test(tests, a_second_run_does_what_is_missing_or_changed);
    tcase_add_test(tests, no_value_names_a_folder_outside_the_job);
    tcase_add_loop_test(tests, a_mistake_is_told_once_before_any_solve, 0,
                        sizeof mistakes / sizeof *mistakes);
}
