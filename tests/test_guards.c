/* The program against too little memory, hostile names and damaged results. */
#include "base/memory.h"
#include "program.h"

#include <sys/resource.h>

static void put_text(const char *name, const char *text) { put_file(&w, name, text, strlen(text)); }

START_TEST(the_least_limit_of_a_cgroup_and_its_parents_counts) {
    static const char *const folders[] = {"job", "job/step", "memory", "memory/old"};
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++)
        ck_assert_int_eq(mkdir(folders[i], 0700), 0);
    put_text("job/memory.max", "3000\n");
    put_text("job/step/memory.max", "max\n");
    put_text("memory/memory.limit_in_bytes", "9223372036854771712\n");
    put_text("memory/old/memory.limit_in_bytes", "2000\n");
    put_text("new", "0::/job/step\n");
    put_text("old", "5:cpu:/job\n4:memory:/old/unseen\n0::/\n");
    put_text("none", "0::/\n");
    ck_assert_double_eq(bk_cgroup_bytes("new", "."), 3000);
    ck_assert_double_eq(bk_cgroup_bytes("old", "."), 2000);
    ck_assert_double_infinite(bk_cgroup_bytes("none", "."));
    ck_assert_double_infinite(bk_cgroup_bytes("absent", "."));
}
END_TEST

START_TEST(a_grid_that_cannot_fit_is_refused_before_any_step) {
    run(2 * _i,
        _i ? "solve examples/transfers/gto-geo.yaml --nodes 1000000000"
           : "solve examples/shuttle-reentry.yaml --nodes 1000000000",
        2);
    ck_assert_int_eq(count_occurrences(err, "nodes cannot fit in memory"), 1);
}
END_TEST

/* AddressSanitizer reserves terabytes, and cannot start under such a limit. */
#ifndef __SANITIZE_ADDRESS__
START_TEST(a_ulimit_is_named) {
    struct rlimit before;
    ck_assert_int_eq(getrlimit(RLIMIT_DATA, &before), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_DATA, &(struct rlimit){1L << 30, before.rlim_max}), 0);
    run(0, "solve examples/shuttle-reentry.yaml --segments 60000", 2);
    ck_assert_int_eq(setrlimit(RLIMIT_DATA, &before), 0);
    ASSERT_HOLDS(err, "300000 nodes cannot fit");
    ASSERT_HOLDS(err, "ulimit -d");
}
END_TEST
#endif

START_TEST(a_transfer_keeps_its_name_as_text_and_needs_no_file_afterwards) {
    const char *example = text_of_file(&w, "examples/transfers/earth-mars.yaml");
    put_text("..yaml",
             FORMAT("name: |\n  =1+1 `touch marker` $(touch marker) ../marker\n"
                    "  META_STOP\n  !touch marker\n  '.system(\"touch marker\").' <b>\n%s",
                    strstr(example, "transfer:")));
    run(0, "batch ..yaml --out job", 0);
    ck_assert_int_eq(remove("..yaml"), 0);
    const int files = count_files(&w, ".");
    run(0, "plot job/_", 0);
    run(0, "sample job/_ --times 0 --json", 0);
    ASSERT_HOLDS(out, "\"mass_kg\":");
    ck_assert_double_eq_tol(strtod(strchr(strstr(out, "mass_kg"), ':') + 1, NULL), 1000, 1e-6);
    ck_assert_int_eq(count_files(&w, "."), files);
    ck_assert_int_ne(access("marker", F_OK), 0);
    ck_assert_int_eq(count_occurrences(text_of_file(&w, "job/_/ephemeris.oem"), "\nMETA_STOP"), 1);
    ASSERT_HOLDS(text_of_file(&w, "job/_/orbit.svg"), "touch marker");
    objective_in(text_of_file(&w, "job/_/summary.json"), "solved");
}
END_TEST

START_TEST(a_result_outlives_its_tables_but_not_damage) {
    static const char *const readers[] = {"sample r", "plot r", "solve examples/lq.yaml --guess r"};
    put_text("rate.csv", "0,0\n1,2\n2,4\n");
    put_text("p.yaml", "tables: {f: rate.csv}\ntime: {initial: 0, final: 2}\ncontrols: {u: }\n"
                       "states: {x: {rate: f(t) + u, initial: 0}}\nminimize: integral(u^2)\n");
    run(2, "solve p.yaml --out r", 0);
    ck_assert(remove("rate.csv") == 0 && remove("p.yaml") == 0);
    run(0, "sample r --times 1.5", 0);
    const char *cell = strstr(out, "main,1.5,");
    ck_assert_ptr_nonnull(cell);
    ck_assert_double_eq_tol(strtod(cell + strlen("main,1.5,"), NULL), 2.25, 1e-6);
    char *bytes = text_of_file(&w, "r/solution.h5");
    const size_t size = size_of_file(&w, "r/solution.h5");
    bytes[size - 100] ^= 1;
    put_file(&w, "r/solution.h5", bytes, size);
    for (size_t i = 0; i < sizeof readers / sizeof *readers; i++) {
        run(i == 1 ? 0 : 2, readers[i], 2);
        ck_assert_int_eq(count_occurrences(err, "r/solution.h5: the file is damaged"), 1);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_least_limit_of_a_cgroup_and_its_parents_counts);
    tcase_add_loop_test(tests, a_grid_that_cannot_fit_is_refused_before_any_step, 0, 2);
#ifndef __SANITIZE_ADDRESS__
    tcase_add_test(tests, a_ulimit_is_named);
#endif
    tcase_add_test(tests, a_transfer_keeps_its_name_as_text_and_needs_no_file_afterwards);
    tcase_add_test(tests, a_result_outlives_its_tables_but_not_damage);
}
