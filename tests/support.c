#include "support.h"

#include <stdlib.h>
#include <string.h>

enum { SECONDS_FOR_A_TEST = 300 }; /* only a hang takes this long, even under the sanitizers */

void add_slow_tests(TCase *tests, const TTest *test, int count) {
    static long offered;
    const char *text = getenv("BK_TEST_ALL") ? NULL : getenv("BK_TEST_STRIDE");
    const long stride = text ? strtol(text, NULL, 10) : 1;
    for (int i = 0; i < count; i++, offered++)
        if (stride > 0 && offered % stride == (stride - 1) / 2)
            tcase_add_loop_test(tests, test, i, i + 1);
}

SRunner *create_runner(const char *program, void (*prepare)(TCase *tests)) {
    const char *slash = strrchr(program, '/');
    Suite *suite = suite_create(slash ? slash + 1 : program);
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, SECONDS_FOR_A_TEST);
    add_tests(tests);
    if (prepare) prepare(tests);
    suite_add_tcase(suite, tests);
    return srunner_create(suite);
}

double random_uniform(uint64_t *seed) {
    /* Knuth's linear congruential generator; a shift and a product mix its weak low bits. */
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    const uint64_t mixed = (*seed ^ (*seed >> 32)) * 6364136223846793005U;
    return (double)(mixed >> 11) * 0x1p-52 - 1;
}
