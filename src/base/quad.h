/* Four values side by side, for kernels with so many live values that wider vectors would spill. */
#ifndef BK_BASE_QUAD_H
#define BK_BASE_QUAD_H

#include "base/vec.h"

typedef double bk_quad __attribute__((vector_size(32)));
/* One in an array of doubles, at any address. */
typedef double bk_stored_quad __attribute__((vector_size(32), aligned(8), may_alias));

#define BK_QUAD(address) (*(bk_stored_quad *)(address))

BK_INLINE bk_quad bk_quad_of(double x) { return (bk_quad){x, x, x, x}; }

BK_INLINE bk_quad bk_quad_sqrt(bk_quad a) {
    return (bk_quad){sqrt(a[0]), sqrt(a[1]), sqrt(a[2]), sqrt(a[3])};
}

BK_INLINE bk_quad bk_quad_abs(bk_quad a) {
    return (bk_quad){fabs(a[0]), fabs(a[1]), fabs(a[2]), fabs(a[3])};
}

/* A NaN in `a` is dropped. */
BK_INLINE bk_quad bk_quad_max(bk_quad a, bk_quad b) {
    return (bk_quad){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1],
                     a[2] > b[2] ? a[2] : b[2], a[3] > b[3] ? a[3] : b[3]};
}

BK_INLINE double bk_quad_sum(bk_quad a) { return (a[0] + a[1]) + (a[2] + a[3]); }

#endif
