/* Jobs that are stopped, killed or short of disk, and then run again. */
#include "program.h"

#include <birkhoff/result.h>
#include <sys/resource.h>

/* Its optimum is that of examples/expected-low-thrust.csv. */
#define CLIMB "solve examples/gto-geo-time.yaml --set thrust=10 --set revolutions=4.5044 --json"
static const double CLIMB_HOURS = 84.61968165;
#define TRANSFER "solve examples/transfers/gto-geo.yaml --set transfer.spacecraft.thrust=1N --json"
#define BURNS "solve examples/transfers/gto-geo-fuel.yaml --nodes 40000 --tol 1e-8 --json"
static const double TRANSFER_DAYS = 35.33735301, BURNS_KG = 122.130463;

static int random_below(uint64_t *seed, int count) {
    return (int)((random_uniform(seed) + 1) / 2 * count);
}

/* The moment is a number of progress lines and a pause of less than a step, so that it does not
 * depend on the machine's speed. */
static void kill_after(const char *line, const char *progress, int count, int number,
                       uint64_t *seed) {
    const pid_t child = start(line);
    await_progress(child, progress, count);
    sleep_microseconds(random_below(seed, 4000));
    kill(child, number);
    ck_assert_int_eq(waitpid(child, NULL, 0), child);
}

static int check_whole(const char *path, const struct stat *about, int kind, struct FTW *place) {
    (void)about;
    const char *name = path + place->base;
    if (kind != FTW_F || *name == '.') return 0;
    if (strstr(name, ".h5")) {
        bk_result *result = NULL;
        bk_error error = {{0}};
        ASSERT_OK(bk_result_load(path, MPI_COMM_NULL, &result, &error), error);
        bk_result_destroy(&result);
    } else if (strstr(name, ".json")) {
        json_t *document = json_load_file(path, 0, NULL);
        ck_assert_msg(document, "%s is torn", path);
        json_decref(document);
    } else {
        const char *text = text_of_file(&w, path);
        ck_assert_msg(*text && text[strlen(text) - 1] == '\n', "%s is torn", path);
    }
    return 0;
}

static void assert_no_torn_file(void) {
    ck_assert_int_eq(nftw("job", check_whole, 8, FTW_PHYS), 0);
}

/* Checkpoints at every step make it likely that a kill falls inside a write. */
START_TEST(a_killed_solve_goes_on_to_the_same_optimum_on_other_ranks) {
    uint64_t seed = 11 + (uint64_t)_i;
    run(0, CLIMB " --nodes 2048", 0);
    const double whole = objective_in(out, "solved");
    const int steps = (int)number_at(out, -1, "newton_iterations");
    ck_assert_double_eq_tol(whole, CLIMB_HOURS, 1e-6 * CLIMB_HOURS);
    const int done = 4 + random_below(&seed, steps - 6);
    kill_after("birkhoff " CLIMB " --nodes 2048 --out job --verbose --checkpoint 1e-9", " step ",
               done, _i % 2 ? SIGKILL : SIGTERM, &seed);
    assert_no_torn_file();
    run(_i % 3 + 1, CLIMB " --nodes 2048 --out job --resume", 0);
    ck_assert_double_eq_tol(objective_in(out, "solved"), whole, 1e-7 * whole);
    if (!strstr(err, "finished already")) /* the kill may come late on a busy machine */
        ck_assert_double_le(number_at(out, -1, "newton_iterations"), steps - done + 3);
    ck_assert_int_eq(count_files(&w, "job"), 3);
}
END_TEST

START_TEST(a_launched_solve_is_resumed_by_one_process) {
    uint64_t seed = 5;
    kill_after("mpirun -n 3 birkhoff " CLIMB " --out job --verbose --checkpoint 1e-9", " step ", 5,
               _i ? SIGUSR1 : SIGTERM, &seed);
    assert_no_torn_file();
    run(0, CLIMB " --out job --resume", 0);
    ck_assert(!strstr(err, "afresh"));
    ck_assert_double_eq_tol(objective_in(out, "solved"), CLIMB_HOURS, 1e-6 * CLIMB_HOURS);
}
END_TEST

START_TEST(a_stopped_transfer_ends_on_the_best_number_of_turns) {
    uint64_t seed = 7;
    const char *stages[] = {" average ", " search ", " search "};
    const int counts[] = {2, 6, 14}, numbers[] = {SIGTERM, SIGKILL, SIGTERM};
    kill_after("birkhoff " TRANSFER " --out job --verbose --checkpoint 1e-9", stages[_i],
               counts[_i], numbers[_i], &seed);
    assert_no_torn_file();
    run(_i == 1 ? 2 : 0, TRANSFER " --out job --resume", 0);
    ck_assert_double_eq_tol(objective_in(out, "solved"), TRANSFER_DAYS, 1e-6 * TRANSFER_DAYS);
}
END_TEST

START_TEST(a_transfer_stopped_after_its_search_does_not_search_again) {
    uint64_t seed = 7;
    kill_after("birkhoff " BURNS " --out job --verbose --checkpoint 1e-9", " sharpen ", 2 + 2 * _i,
               SIGTERM, &seed);
    run(2, BURNS " --out job --resume --verbose", 0);
    ck_assert_double_eq_tol(objective_in(out, "solved"), BURNS_KG, 1e-6 * BURNS_KG);
    ASSERT_HOLDS(err, " sharpen ");
    ck_assert(!strstr(err, " search ") && !strstr(err, " average "));
}
END_TEST

/* The first release's checkpoints of transfers hold another solver's state. This one has the
 * fingerprint of the example's text. */
START_TEST(a_released_checkpoint_of_a_transfer_is_taken_up) {
    ck_assert_int_eq(symlink(BK_SOURCE_ROOT "/tests/data", "data"), 0);
    run(0, "sample data/transfer-solution-v1.h5 --times 100", 0);
    ck_assert_int_eq(mkdir("job", 0700), 0);
    put_file(&w, "job/checkpoint.h5", text_of_file(&w, "data/transfer-checkpoint-v1.h5"),
             size_of_file(&w, "data/transfer-checkpoint-v1.h5"));
    run(0, "solve examples/transfers/earth-mars.yaml --json --out job --resume", 0);
    ASSERT_HOLDS(err, "going on from the checkpoint");
    ck_assert_double_eq_tol(objective_in(out, "solved"), 396.059845, 4e-4);
}
END_TEST

START_TEST(resume_knows_its_own_input) {
    run(0, CLIMB " --out job --resume --time-limit 1e-9", 1);
    ASSERT_HOLDS(err, "starting afresh");
    run(0, CLIMB " --out job --resume --tol 1e-7", 2);
    ASSERT_HOLDS(err, "job/checkpoint.h5 is of another input");
    run(0, CLIMB " --out job --resume", 0);
    ASSERT_HOLDS(err, "going on from the checkpoint");
    const char *first = out;
    run(0, CLIMB " --out job --resume", 0);
    ck_assert_int_eq(count_occurrences(err, " step "), 0);
    ck_assert(!strcmp(out, first));
    run(0, CLIMB " --resume", 2);
    ASSERT_HOLDS(err, "need --out");
}
END_TEST

enum { CASES = 8 };
#define SWEEP                                                                                      \
    "sweep examples/orbit-raising.yaml --vary time.final=1:8:8 --set flow=0 --set thrust=0.02 "    \
    "--json"

/* The summary of a case that has finished, or NULL. */
static const char *finished_summary(int index) {
    const char *path = FORMAT("job/final=%d/summary.json", index + 1);
    const char *text = access(path, F_OK) == 0 ? text_of_file(&w, path) : "";
    return strstr(text, "\"solved\"") ? text : NULL;
}

/* A summary holds its solve's seconds, so one that is the same was not made again. */
START_TEST(a_killed_sweep_does_no_finished_case_again) {
    uint64_t seed = 23 + (uint64_t)_i;
    run(0, SWEEP " --out whole", 0);
    const char *whole = out, *before[CASES];
    const int done = 1 + random_below(&seed, CASES / 2);
    kill_after(FORMAT("%sbirkhoff " SWEEP " --out job", _i == 2 ? "mpirun -n 2 " : ""), ": solved",
               done, _i % 2 ? SIGKILL : SIGTERM, &seed);
    assert_no_torn_file();
    int kept = 0;
    for (int i = 0; i < CASES; i++) kept += (before[i] = finished_summary(i)) != NULL;
    ck_assert_int_ge(kept, done);
    run(_i, SWEEP " --out job", 0);
    ck_assert_int_eq(count_occurrences(err, ": solved"), CASES - kept);
    for (int i = 0; i < CASES; i++) {
        if (before[i]) ck_assert_pstr_eq(finished_summary(i), before[i]);
        ck_assert_double_eq_tol(number_at(out, i, "objective"), number_at(whole, i, "objective"),
                                3e-6);
    }
}
END_TEST

START_TEST(a_time_limit_leaves_a_sweep_with_a_row_for_every_case) {
    run(2, SWEEP " --out job --time-limit 1e-9", 1);
    ck_assert_int_eq(count_occurrences(out, "\"interrupted\""), 2);
    ck_assert_int_eq(count_occurrences(out, "\"pending\""), CASES - 2);
    ck_assert_int_eq(access("job/final=2/checkpoint.h5", F_OK), 0);
}
END_TEST

/* A limit on the size of files stands in for a full disk. */
START_TEST(a_full_disk_is_an_error_and_leaves_earlier_files_whole) {
    run(0, "solve examples/lq.yaml --out job", 0);
    const char *earlier = text_of_file(&w, "job/summary.json");
    /* MPICH keeps its shared memory in files, which must fit the limit too. */
    setenv("UCX_TLS", "self", 1);
    setenv("MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_NUM_CELLS", "1", 1);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){30000, 30000}), 0);
    run(0, CLIMB " --out job --checkpoint 1e-9", 2);
    ck_assert_int_eq(count_occurrences(err, "job/checkpoint.h5: cannot write: "), 1);
    ck_assert(!strcmp(text_of_file(&w, "job/summary.json"), earlier));
    ck_assert_int_eq(count_files(&w, "job"), 3);
    run(0, SWEEP " --out job", 2);
    ck_assert_int_eq(count_occurrences(err, ": cannot write: "), 1);
    ck_assert_int_eq(count_occurrences(text_of_file(&w, "job/results.csv"), ",pending,"),
                     CASES - 1);
    assert_no_torn_file();
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    add_slow_tests(tests, a_killed_solve_goes_on_to_the_same_optimum_on_other_ranks, 4);
    add_slow_tests(tests, a_launched_solve_is_resumed_by_one_process, 2);
    add_slow_tests(tests, a_stopped_transfer_ends_on_the_best_number_of_turns, 3);
    add_slow_tests(tests, a_transfer_stopped_after_its_search_does_not_search_again, 2);
    tcase_add_test(tests, a_released_checkpoint_of_a_transfer_is_taken_up);
    tcase_add_test(tests, resume_knows_its_own_input);
    add_slow_tests(tests, a_killed_sweep_does_no_finished_case_again, 4);
    tcase_add_test(tests, a_time_limit_leaves_a_sweep_with_a_row_for_every_case);
    tcase_add_test(tests, a_full_disk_is_an_error_and_leaves_earlier_files_whole);
}
