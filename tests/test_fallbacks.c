/* Each fallback has a case that needs it. */
#include "nlp/fallbacks.h"
#include "solving.h"

START_TEST(a_saddle_takes_the_next_start) {
    bk_result *result = solve((request){.file = "more/saddle-start.yaml"});
    ck_assert(result->fallbacks & BK_BIT(BK_FALLBACK_NEXT_START));
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) { tcase_add_test(tests, a_saddle_takes_the_next_start); }
