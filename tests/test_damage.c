/* Loading old files, and files that are not what they should be. None of this starts MPI. */
#include "known_result.h"
#include "workspace.h"

#include <hdf5.h>

static workspace w;
static bk_error error;

static void save_known_result(void) {
    open_workspace(&w);
    bk_result *result = known_result(MPI_COMM_NULL, "cgl", 2, 8);
    ASSERT_OK(bk_result_save(result, w.folder, &error), error);
    bk_result_destroy(&result);
}

static void assert_refused(const char *name, const char *cause) {
    bk_result *result = NULL;
    ck_assert_int_eq(bk_result_load(path_in(&w, name), MPI_COMM_NULL, &result, &error), BK_ERR_IO);
    ck_assert_ptr_null(result);
    ASSERT_HOLDS(error.message, name);
    ASSERT_HOLDS(error.message, cause);
}

START_TEST(truncated_files_are_refused) {
    save_known_result();
    const char *bytes = text_of_file(&w, "solution.h5");
    for (size_t size = size_of_file(&w, "solution.h5") - 1; size > 8; size = size * 4 / 5) {
        put_file(&w, "cut.h5", bytes, size);
        assert_refused("cut.h5", "truncated");
    }
    close_workspace(&w);
}
END_TEST

/* Most of these bytes lie in values or texts, which HDF5 itself does not test. */
START_TEST(a_change_of_one_bit_is_refused) {
    save_known_result();
    char *bytes = text_of_file(&w, "solution.h5");
    const size_t size = size_of_file(&w, "solution.h5");
    for (size_t at = 10; at < size; at += at < 64 || at + 128 > size ? 1 : 97) {
        bytes[at] = (char)(bytes[at] ^ 1 << at % 7);
        put_file(&w, "flipped.h5", bytes, size);
        assert_refused("flipped.h5", "damaged");
        bytes[at] = (char)(bytes[at] ^ 1 << at % 7);
    }
    close_workspace(&w);
}
END_TEST

START_TEST(foreign_files_are_refused) {
    save_known_result();
    assert_refused("summary.json", "not an HDF5 file");
    assert_refused("absent", "No such file");
    put_file(&w, "empty.h5", "", 0);
    assert_refused("empty.h5", "not an HDF5 file");
    ck_assert_int_eq(mkfifo(path_in(&w, "pipe.h5"), 0600), 0);
    assert_refused("pipe.h5", "not an HDF5 file");
    H5Fclose(H5Fcreate(path_in(&w, "other.h5"), H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT));
    assert_refused("other.h5", "not a birkhoff result");
    close_workspace(&w);
}
END_TEST

/* Replaces an attribute by a text, or else by a number. */
static void replace(hid_t file, const char *group, const char *name, const char *text, int number) {
    const hid_t type = H5Tcopy(text ? H5T_C_S1 : H5T_NATIVE_INT), space = H5Screate(H5S_SCALAR);
    if (text) H5Tset_size(type, H5T_VARIABLE);
    if (text) H5Tset_cset(type, H5T_CSET_UTF8);
    const hid_t owner = H5Gopen2(file, group, H5P_DEFAULT);
    ck_assert_int_ge(H5Adelete(owner, name), 0);
    const hid_t attribute = H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    ck_assert_int_ge(H5Awrite(attribute, type, text ? (const void *)&text : &number), 0);
    H5Aclose(attribute);
    H5Gclose(owner);
    H5Sclose(space);
    H5Tclose(type);
}

static void set_segments(hid_t file, const char *field, double value) {
    const double values[] = {value, value, value, value};
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof value);
    const hid_t table = H5Dopen2(file, "segments", H5P_DEFAULT);
    H5Tinsert(type, field, 0, H5T_NATIVE_DOUBLE);
    ck_assert_int_ge(H5Dwrite(table, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), 0);
    H5Dclose(table);
    H5Tclose(type);
}

static void swap_in(hid_t file, const char *path, const char *other) {
    H5Ldelete(file, path, H5P_DEFAULT);
    if (other) H5Lcreate_hard(file, other, file, path, H5P_DEFAULT, H5P_DEFAULT);
}

enum { SPOILS = 15 };

/* Returns what the message must say. */
static const char *spoil(hid_t file, int way) {
    switch (way) {
    case 0: replace(file, "/", "format_version", NULL, 2); return "needs a newer birkhoff";
    case 1: replace(file, "/", "format", "weather", 0); return "not a birkhoff result";
    case 2: replace(file, "/", "status", "perfect", 0); return "'status'";
    case 3: replace(file, "/", "grid", "even", 0); return "'grid'";
    case 4: replace(file, "/", "name", NULL, 7); return "'name'";
    case 5: replace(file, "/", "objective", "low", 0); return "'objective'";
    case 6: replace(file, "phases/0", "state_names", "x", 0); return "'initial'";
    case 7: set_segments(file, "degree", 1e6); return "'states'";
    case 8: set_segments(file, "degree", -1); return "'segments'";
    case 9: set_segments(file, "phase", 5); return "'segments'";
    case 10: set_segments(file, "to", NAN); return "'segments'";
    case 11: swap_in(file, "phases/1", NULL); return "'segments'";
    case 12: swap_in(file, "phases/1/costates", NULL); return "'costates'";
    case 13: swap_in(file, "phases/1/rates", "phases/0/rates"); return "'rates'";
    default: swap_in(file, "steps", "segments"); return "'steps'";
    }
}

START_TEST(inconsistent_and_newer_files_are_refused) {
    save_known_result();
    const hid_t file = H5Fopen(path_in(&w, "solution.h5"), H5F_ACC_RDWR, H5P_DEFAULT);
    const char *cause = spoil(file, _i);
    H5Fclose(file);
    assert_refused("solution.h5", cause);
    close_workspace(&w);
}
END_TEST

/* The file was written once from known_result, and stays as it is. */
START_TEST(a_file_of_format_version_1_still_loads) {
    bk_result *result = NULL;
    const char *path = BK_SOURCE_ROOT "/tests/data/solution-v1.h5";
    ASSERT_OK(bk_result_load(path, MPI_COMM_NULL, &result, &error), error);
    ck_assert_double_eq(bk_result_objective(result), 1.0 / 3);
    ck_assert_str_eq(bk_result_variable_name(result, 1, BK_STATES, 1), "m");
    double start = 0, end = 0, states[2], costates[2];
    bk_result_phase_span(result, 1, &start, &end);
    const double t = (start + 2 * end) / 3;
    ASSERT_OK(bk_result_sample(result, 1, 1, &t, states, NULL, costates, &error), error);
    ck_assert_double_eq_tol(states[1], exp(-4), 1e-13);
    ck_assert_double_eq_tol(costates[1], log(4), 1e-13);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_file_of_format_version_1_still_loads);
    tcase_add_test(tests, truncated_files_are_refused);
    tcase_add_test(tests, a_change_of_one_bit_is_refused);
    tcase_add_test(tests, foreign_files_are_refused);
    tcase_add_loop_test(tests, inconsistent_and_newer_files_are_refused, 0, SPOILS);
}
