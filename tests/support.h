/* What every suite shares. A suite is a file test_NAME.c that defines add_tests() and is named in
 * tests/meson.build, which links it to serial_main.c or mpi_main.c and defines three strings:
 *   BK_SOURCE_ROOT  the checkout, as in BK_SOURCE_ROOT "/examples/lq.yaml"
 *   BK_PROGRAM      the built program
 *   BK_MPIRUN       the launcher; the environment lets it oversubscribe and run as root */
#ifndef BK_TESTS_SUPPORT_H
#define BK_TESTS_SUPPORT_H

#include <birkhoff/status.h>
#include <check.h>
#include <stdint.h>

/* Calls tcase_add_test or tcase_add_loop_test for each test of the suite. */
void add_tests(TCase *tests);

/* As tcase_add_loop_test from 0, for slow cases. A run in which BK_TEST_STRIDE is N takes one in N
 * of a suite's slow cases; tests/meson.build sets it for several ranks and for the sanitizers.
 * BK_TEST_ALL overrides it. */
void add_slow_tests(TCase *tests, const TTest *test, int count);

/* A runner for those tests, after a last word from `prepare`, which may be NULL. */
SRunner *create_runner(const char *program, void (*prepare)(TCase *tests));

/* Uniform on [-1, 1), and the same on every machine. Any seed will do. */
double random_uniform(uint64_t *seed);

/* Asserts that a call gave BK_OK, or else shows the message that it left in `error`. */
#define ASSERT_OK(call, error)                                                                     \
    do {                                                                                           \
        const bk_status asserted = (call);                                                         \
        ck_assert_msg(asserted == BK_OK, "%s: %s", #call, (error).message);                        \
    } while (0)

#endif
