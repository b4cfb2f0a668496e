/* Bounds of expressions over boxes. */
#include "expr/interval.h"
#include "support.h"

START_TEST(a_product_spans_its_corners) {
    const bk_interval product = bk_interval_product((bk_interval){-1, 2}, (bk_interval){-3, 1});
    ck_assert(product.low == -6 && product.high == 3);
}
END_TEST

void add_tests(TCase *tests) { tcase_add_test(tests, a_product_spans_its_corners); }
