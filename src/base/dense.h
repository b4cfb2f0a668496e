/* Small dense algebra, for a vector of nodes at once. Matrices are stored by rows. */
#ifndef BK_BASE_DENSE_H
#define BK_BASE_DENSE_H

#include "base/vec.h"

#include <stdbool.h>

BK_INLINE bk_vec bk_dot(int n, const bk_vec *a, const bk_vec *b) {
    bk_vec sum = bk_splat(0);
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* y += factor * x */
BK_INLINE void bk_axpy(int n, bk_vec factor, const bk_vec *restrict x, bk_vec *restrict y) {
    for (int i = 0; i < n; i++) y[i] += factor * x[i];
}

/* The empty asm keeps GCC from calling memmove or memset, which costs more than these loops. */
BK_INLINE void bk_copy(int n, const bk_vec *restrict from, bk_vec *restrict to) {
    for (int i = 0; i < n; i++) {
        to[i] = from[i];
        __asm__("");
    }
}

BK_INLINE void bk_clear(int n, bk_vec *v) {
    for (int i = 0; i < n; i++) {
        v[i] = bk_splat(0);
        __asm__("");
    }
}

/* Entry (i, j), j <= i, of a packed lower triangle. */
BK_INLINE int bk_packed(int i, int j) { return i * (i + 1) / 2 + j; }

/* A = L D L' in place, on a packed lower triangle, with 1/D on the diagonal. Counts the negative
 * pivots; a zero or NaN pivot counts as very many. On request a solve takes no step along a zero
 * one. */
BK_INLINE bk_vec bk_ldl_factor(int n, bk_vec *a, bool skips_zeros) {
    const bk_vec zero = bk_splat(0);
    bk_vec negatives = zero;
    for (int k = 0; k < n; k++) {
        const bk_vec pivot = a[bk_packed(k, k)];
        const bk_vec inverse =
            skips_zeros ? bk_if_less(zero, bk_vabs(pivot), 1 / pivot, pivot) : 1 / pivot;
        negatives +=
            bk_if_less(zero, pivot, zero, bk_if_less(pivot, zero, bk_splat(1), bk_splat(1e6)));
        a[bk_packed(k, k)] = inverse;
        for (int i = n - 1; i > k; i--) {
            const bk_vec l = a[bk_packed(i, k)] * inverse;
            for (int j = k + 1; j <= i; j++) a[bk_packed(i, j)] -= l * a[bk_packed(j, k)];
            a[bk_packed(i, k)] = l;
        }
    }
    return negatives;
}

/* x = -A^-1 x */
BK_INLINE void bk_ldl_descend(int n, const bk_vec *restrict a, bk_vec *restrict x) {
    for (int i = 1; i < n; i++)
        for (int j = 0; j < i; j++) x[i] -= a[bk_packed(i, j)] * x[j];
    for (int i = n - 1; i >= 0; i--) {
        x[i] *= -a[bk_packed(i, i)];
        for (int j = i + 1; j < n; j++) x[i] -= a[bk_packed(j, i)] * x[j];
    }
}

#endif
