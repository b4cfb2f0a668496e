/* Saving, loading and sampling a result that is spread over the ranks. */
#include "known_result.h"
#include "workspace.h"

#include <signal.h>
#include <sys/resource.h>

static workspace w;
static bk_error error;

static bool is_last_rank(void) {
    return bk_lone_or_rank(MPI_COMM_WORLD) == bk_lone_or_size(MPI_COMM_WORLD) - 1;
}

static void open_shared_workspace(void) {
    if (is_last_rank()) open_workspace(&w);
    MPI_Bcast(w.folder, sizeof w.folder, MPI_CHAR, bk_lone_or_size(MPI_COMM_WORLD) - 1,
              MPI_COMM_WORLD);
}

static void close_shared_workspace(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    if (is_last_rank()) close_workspace(&w);
    bk_arena_free(&w.arena);
}

static void assert_same_values(const bk_result *loaded, const bk_result *whole) {
    ck_assert_int_eq(loaded->segment_count, whole->segment_count);
    for (int g = 0; g < whole->segment_count; g++) {
        const bk_result_segment *got = &loaded->segments[g], *wanted = &whole->segments[g];
        ck_assert(got->degree == wanted->degree && got->from == wanted->from);
        ck_assert_int_ge(got->rank, g ? got[-1].rank : 0);
        ck_assert_int_lt(got->rank, bk_lone_or_size(loaded->comm));
        ck_assert((got->values != NULL) == (got->rank == bk_lone_or_rank(loaded->comm)));
        const int count = bk_row_count(&whole->phases[got->phase]) * (got->degree + 1);
        if (got->values)
            ck_assert_mem_eq(got->values, wanted->values, sizeof(double) * (size_t)count);
    }
}

static void assert_same_account(const bk_result *loaded, const bk_result *saved) {
    char *got = NULL, *wanted = NULL;
    ASSERT_OK(bk_result_summary(loaded, &got, &error), error);
    ASSERT_OK(bk_result_summary(saved, &wanted, &error), error);
    ck_assert(!strcmp(got, wanted));
    ck_assert_str_eq(loaded->source, saved->source);
    ck_assert_str_eq(loaded->settings[1], "time.final=4.5");
    ck_assert_str_eq(loaded->phases[0].multiplier_names[0], "mu_u_low");
    ck_assert_double_eq(loaded->phases[0].control_high[0], 1);
    ck_assert_int_eq(loaded->step_count, 3);
    ck_assert_mem_eq(loaded->steps, saved->steps, 3 * sizeof *saved->steps);
    free(got);
    free(wanted);
}

START_TEST(a_saved_result_loads_unchanged_on_all_ranks_and_on_one) {
    open_shared_workspace();
    bk_result *saved = known_result(MPI_COMM_WORLD, "cgl", _i, 12), *loaded = NULL;
    bk_result *whole = known_result(MPI_COMM_NULL, "cgl", _i, 12);
    ASSERT_OK(bk_result_save(saved, path_in(&w, "new/folder: 1"), &error), error);
    ck_assert_int_eq(count_files(&w, "new/folder: 1"), 3);
    const MPI_Comm readers[] = {MPI_COMM_WORLD, MPI_COMM_NULL};
    for (int i = 0; i < 2; i++) {
        ASSERT_OK(bk_result_load(path_in(&w, "new/folder: 1"), readers[i], &loaded, &error), error);
        assert_same_account(loaded, saved);
        assert_same_values(loaded, whole);
        if (_i == 3) ck_assert_int_eq(loaded->segments[5].rank, bk_lone_or_size(readers[i]) - 1);
        bk_result_destroy(&loaded);
    }
    bk_result_destroy(&saved);
    bk_result_destroy(&whole);
    close_shared_workspace();
}
END_TEST

/* Returns the start of the next line. */
static char *assert_line(char *at, const bk_result *whole, const bk_result_segment *segment,
                         int j) {
    enum { COLUMNS = 9 }; /* x, v, m, u, their costates, the Hamiltonian, the multiplier */
    static const int rows[2][COLUMNS] = {{0, 1, -1, 4, 5, 6, -1, 7, 8},
                                         {0, -1, 1, -1, 4, -1, 5, 6, -1}};
    ck_assert(!strncmp(at, segment->phase ? "fall," : "rise,", 5));
    const double time = known_time(whole, segment, -cos(M_PI * j / segment->degree));
    if (fabs(strtod(at + 5, &at) - time) > 1e-14) ck_abort_msg("wrong time at %g", time);
    for (int c = 0; c < COLUMNS; c++) {
        const int row = rows[segment->phase][c];
        if (*at++ != ',' ||
            (row >= 0 && strtod(at, &at) != segment->values[row * (segment->degree + 1) + j]))
            ck_abort_msg("wrong cell %d at %g", c, time);
    }
    ck_assert_int_eq(*at, '\n');
    return at + 1;
}

START_TEST(the_table_has_every_digit_of_every_node_in_order) {
    const int degree = _i == 1 ? 8 : 4000; /* the second outgrows the writer's buffer */
    open_shared_workspace();
    bk_result *saved = known_result(MPI_COMM_WORLD, "cgl", _i, degree);
    bk_result *whole = known_result(MPI_COMM_NULL, "cgl", _i, degree);
    ASSERT_OK(bk_result_save(saved, w.folder, &error), error);
    const char header[] = "phase,t,x,v,m,u,lambda_x,lambda_v,lambda_m,hamiltonian,mu_u_low\n";
    char *at = text_of_file(&w, "trajectory.csv");
    ck_assert(!strncmp(at, header, strlen(header)));
    at += strlen(header);
    for (int g = 0; g < whole->segment_count; g++)
        for (int j = 0; j <= whole->segments[g].degree; j++)
            at = assert_line(at, whole, &whole->segments[g], j);
    ck_assert_str_eq(at, "");
    bk_result_destroy(&saved);
    bk_result_destroy(&whole);
    close_shared_workspace();
}
END_TEST

/* A limit on file size stands for a full disk. The first strikes rank 0 in solution.h5, and the
 * second the last rank in trajectory.csv. */
START_TEST(a_failed_save_ends_on_all_ranks_and_leaves_earlier_files_whole) {
    open_shared_workspace();
    bk_result *earlier = known_result(MPI_COMM_WORLD, "cgl", 1, 8), *loaded = NULL;
    bk_result *later = known_result(MPI_COMM_WORLD, "cgl", 2, 2000);
    ASSERT_OK(bk_result_save(earlier, w.folder, &error), error);
    const char *table = text_of_file(&w, "trajectory.csv");
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    if (_i ? is_last_rank() : bk_lone_or_rank(MPI_COMM_WORLD) == 0)
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){_i ? 800000 : 100000, usual.rlim_max});
    const bk_status status = bk_result_save(later, w.folder, &error);
    setrlimit(RLIMIT_FSIZE, &usual);
    ck_assert_int_eq(status, BK_ERR_IO);
    ASSERT_HOLDS(error.message, _i ? "trajectory.csv: cannot write" : "solution.h5: cannot write");
    ASSERT_OK(bk_result_load(w.folder, MPI_COMM_WORLD, &loaded, &error), error);
    ck_assert_int_eq(loaded->nodes, earlier->nodes);
    ck_assert(!strcmp(text_of_file(&w, "trajectory.csv"), table));
    ck_assert_int_eq(count_files(&w, "."), 3);
    bk_result_destroy(&earlier);
    bk_result_destroy(&later);
    bk_result_destroy(&loaded);
    close_shared_workspace();
}
END_TEST

START_TEST(a_folder_that_cannot_take_the_files_is_refused_beforehand) {
    open_shared_workspace();
    if (is_last_rank()) {
        put_file(&w, "file", "", 0);
        ck_assert_int_eq(mkdir(path_in(&w, "summary.json"), 0777), 0);
    }
    MPI_Barrier(MPI_COMM_WORLD);
    ck_assert_int_eq(bk_result_prepare_folder(path_in(&w, "file/out"), MPI_COMM_WORLD, &error),
                     BK_ERR_IO);
    ASSERT_HOLDS(error.message, "file/out: cannot make or open the folder");
    ck_assert_int_eq(bk_result_prepare_folder(w.folder, MPI_COMM_WORLD, &error), BK_ERR_IO);
    ASSERT_HOLDS(error.message, "summary.json: cannot write");
    const char *own = path_in(&w, is_last_rank() ? "here" : "there");
    const bk_status status = bk_result_prepare_folder(own, MPI_COMM_WORLD, &error);
    ck_assert_int_eq(status, bk_lone_or_size(MPI_COMM_WORLD) == 1 ? BK_OK : BK_ERR_IO);
    if (status != BK_OK) ASSERT_HOLDS(error.message, "do not all see one folder");
    close_shared_workspace();
}
END_TEST

static const char *const grids[] = {"cgl", "cg", "cgr", "lgl", "lg", "lgr", "gegenbauer:1.5"};

START_TEST(samples_match_the_closed_forms_on_every_grid) {
    enum { COUNT = 200 };
    bk_result *result = known_result(MPI_COMM_WORLD, grids[_i], 2, 24);
    double times[COUNT] = {3, 1, 2}, states[2 * COUNT], controls[COUNT], costates[2 * COUNT];
    uint64_t seed = 5;
    for (int i = 3; i < COUNT; i++) times[i] = 2 + random_uniform(&seed);
    ASSERT_OK(bk_result_sample(result, 0, COUNT, times, states, controls, costates, &error), error);
    for (int i = 0; i < COUNT; i++) {
        for (int k = 0; k < 2; k++) { /* at degree 24 only rounding is left */
            ck_assert_double_eq_tol(states[k * COUNT + i], known_value(0, k, times[i]), 1e-12);
            ck_assert_double_eq_tol(costates[k * COUNT + i], known_value(0, 5 + k, times[i]),
                                    1e-11);
        }
        ck_assert(controls[i] >= 0 && controls[i] <= 1);
        if (fabs(times[i] - KNOWN_JUMP) > 0.05) /* no ripple beyond the cell with the jump */
            ck_assert_double_eq_tol(controls[i], known_value(0, 4, times[i]), 1e-12);
    }
    times[7] = 3.001;
    ck_assert_int_eq(bk_result_sample(result, 0, COUNT, times, states, NULL, NULL, &error),
                     BK_ERR_ARGUMENT);
    ASSERT_HOLDS(error.message, "t = 3.001 is outside phase rise");
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_saved_result_loads_unchanged_on_all_ranks_and_on_one, 1, 4);
    tcase_add_loop_test(tests, the_table_has_every_digit_of_every_node_in_order, 1, 3);
    tcase_add_loop_test(tests, a_failed_save_ends_on_all_ranks_and_leaves_earlier_files_whole, 0,
                        2);
    tcase_add_test(tests, a_folder_that_cannot_take_the_files_is_refused_beforehand);
    tcase_add_loop_test(tests, samples_match_the_closed_forms_on_every_grid, 0,
                        sizeof grids / sizeof *grids);
}
