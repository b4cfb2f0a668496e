/* Decimal text, against the C library's reader. */
#include "io/text/decimal.h"
#include "support.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static void assert_reads_back(double value) {
    char text[BK_DECIMAL_ROOM];
    *bk_print_decimal(text, value) = '\0';
    if (strtod(text, NULL) != value) ck_abort_msg("%a became %s", value, text);
}

START_TEST(doubles_of_every_size_read_back_exactly) {
    uint64_t seed = 1;
    for (int exponent = DBL_MIN_EXP - DBL_MANT_DIG; exponent <= DBL_MAX_EXP; exponent++)
        for (int i = 0; i < 200; i++)
            assert_reads_back(ldexp(random_uniform(&seed) / 3 + 0.6, exponent) * (i % 2 ? 1 : -1));
}
END_TEST

static void assert_neighbours_read_back(double value) {
    assert_reads_back(nextafter(value, 0));
    assert_reads_back(value);
    assert_reads_back(nextafter(value, INFINITY));
}

START_TEST(powers_of_two_and_ten_and_their_neighbours_read_back_exactly) {
    for (int k = -1074; k < 1024; k++) assert_neighbours_read_back(ldexp(1, k));
    for (int k = -323; k <= 308; k++) assert_neighbours_read_back(pow(10, k));
    assert_neighbours_read_back(DBL_MAX);
}
END_TEST

START_TEST(numbers_look_as_people_write_them) {
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0, "0"},
        {-0.0, "0"},
        {1, "1"},
        {-2.5, "-2.5"},
        {1200, "1200"},
        {0.5, "0.5"},
        {0x1p-10, "0.0009765625"},
        {0x1p-15, "3.0517578125e-05"},
        {1e15, "1000000000000000"},
        {1e16, "1e+16"},
        {NAN, "nan"},
        {-INFINITY, "-inf"},
#if LDBL_MANT_DIG == 64
        {0.1, "0.1"},
        {1.0 / 3, "0.3333333333333333"},
        {1e-300, "1e-300"},
#endif
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char text[BK_DECIMAL_ROOM];
        *bk_print_decimal(text, cases[i].value) = '\0';
        ck_assert_str_eq(text, cases[i].text);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, doubles_of_every_size_read_back_exactly);
    tcase_add_test(tests, powers_of_two_and_ten_and_their_neighbours_read_back_exactly);
    tcase_add_test(tests, numbers_look_as_people_write_them);
}
