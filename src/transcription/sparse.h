/* Products with the sparse derivatives of one step of nodes. */
#ifndef BK_TRANSCRIPTION_SPARSE_H
#define BK_TRANSCRIPTION_SPARSE_H

#include "model/stage.h"

/* The gradient of one function, times v. */
BK_INLINE bk_vec bk_row_times(const bk_derivatives *d, const bk_vec *jacobian, int function,
                              const bk_vec *v) {
    bk_vec sum = bk_splat(0);
    for (int e = d->start[function]; e < d->start[function + 1]; e++)
        sum += jacobian[e] * v[d->column[e]];
    return sum;
}

/* out += factor * the gradient of one function */
BK_INLINE void bk_add_row(const bk_derivatives *d, const bk_vec *jacobian, int function,
                          bk_vec factor, bk_vec *out) {
    for (int e = d->start[function]; e < d->start[function + 1]; e++)
        out[d->column[e]] += factor * jacobian[e];
}

/* out = (Hessian + shift) v, for n variables. */
BK_INLINE void bk_hessian_times(const bk_derivatives *d, const bk_vec *hessian, double shift, int n,
                                const bk_vec *restrict v, bk_vec *restrict out) {
    for (int i = 0; i < n; i++) out[i] = shift * v[i];
    for (int e = 0; e < d->hessian_count; e++) {
        const int i = d->hessian_row[e], j = d->hessian_column[e];
        out[i] += hessian[e] * v[j];
        if (i != j) out[j] += hessian[e] * v[i];
    }
}

/* out = the gradient of L + lambda . f - z . c, for n variables. */
BK_INLINE void bk_hamiltonian_gradient(const bk_stage *s, const bk_derivatives *d,
                                       const bk_vec *jacobian, const bk_vec *lambda,
                                       const bk_vec *z, int n, bk_vec *out) {
    for (int i = 0; i < n; i++) out[i] = bk_splat(0);
    for (int i = 0; i < s->nx; i++) bk_add_row(d, jacobian, i, lambda[i], out);
    for (int r = 0; r < s->rows; r++) bk_add_row(d, jacobian, s->nx + r, -z[r], out);
    bk_add_row(d, jacobian, s->functions - 1, bk_splat(1), out);
}

#endif
