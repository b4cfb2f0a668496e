/* With many states that each touch a few others, (I - a A)^-1 is full only in name: its entries
 * fall geometrically along the chain of influence. These lists name the entries that count, so that
 * a product with such a matrix costs n^2 and not n^3. */
#ifndef BK_LINEAR_SPARSE_COLUMNS_H
#define BK_LINEAR_SPARSE_COLUMNS_H

#include "base/dense.h"
#include "base/parameters.h"

BK_INLINE bool bk_is_listed(int length) { return length >= BK_SPARSE_STATES; }

/* Of column j, in room for columns of this length: the count of its entries, and then their rows.
 */
BK_INLINE int *bk_column_list(int *lists, int j, int length) { return lists + j * (length + 1); }

/* Lists the entries first <= i < end that count in some lane, `stride` apart. */
BK_INLINE void bk_list_column(const bk_vec *column, int stride, int first, int end, bk_vec size,
                              int *list) {
    int count = 0;
    for (int i = first; i < end; i++) {
        list[count + 1] = i;
        count += !(bk_lane_max(bk_vabs(column[i * stride]) - BK_NEGLIGIBLE_ENTRY * size) <= 0);
    }
    list[0] = count;
}

BK_INLINE bk_vec bk_listed_dot(int length, const int *list, const bk_vec *column, const bk_vec *v) {
    if (!bk_is_listed(length)) return bk_dot(length, column, v);
    bk_vec even = bk_splat(0), odd = even;
    int k = 1;
    for (; k < list[0]; k += 2) {
        even += column[list[k]] * v[list[k]];
        odd += column[list[k + 1]] * v[list[k + 1]];
    }
    return k == list[0] ? even + odd + column[list[k]] * v[list[k]] : even + odd;
}

#endif
