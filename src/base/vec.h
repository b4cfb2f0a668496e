/* Eight nodes side by side in one vector. */
#ifndef BK_BASE_VEC_H
#define BK_BASE_VEC_H

#include <math.h>

enum { BK_LANES = 8 };
/* Loosely aligned, since PETSc's arrays are read as these too. */
typedef double bk_vec __attribute__((vector_size(64), aligned(8)));

typedef float bk_short_vec __attribute__((vector_size(32)));

/* A kernel is compiled once for each instruction set, and the loader picks one. Its helpers are
 * BK_INLINE, because vectors are passed differently in each. A build for one
 * processor (-march=native) needs no choice. A wide kernel is a heavily unrolled variant, which
 * would take minutes to compile for the narrower sets; it may run only if BK_RUNS_WIDE. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) &&                \
    !defined(__AVX2__)
#define BK_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#define BK_WIDE_KERNEL __attribute__((target("arch=x86-64-v4")))
#define BK_RUNS_WIDE __builtin_cpu_supports("x86-64-v4")
#else
#define BK_KERNEL
#define BK_WIDE_KERNEL
#define BK_RUNS_WIDE 1
#endif
#define BK_INLINE static inline __attribute__((always_inline))
#ifdef __SANITIZE_ADDRESS__
#define BK_UNROLL
#else
#define BK_UNROLL _Pragma("GCC unroll 8")
#endif

/* NOLINTNEXTLINE(bugprone-macro-parentheses): l is being declared */
#define BK_EACH_LANE(l) _Pragma("omp simd") for (int l = 0; (l) < BK_LANES; (l)++)

BK_INLINE bk_vec bk_splat(double x) { return (bk_vec){x, x, x, x, x, x, x, x}; }

/* From memory of any alignment. */
BK_INLINE bk_vec bk_load(const double *values) {
    bk_vec loaded;
    __builtin_memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

/* Asks for share `part` of `parts` of some vectors, which will be needed soon. */
BK_INLINE void bk_prefetch(const void *start, int vectors, int part, int parts) {
    for (int i = part; i < vectors; i += parts) __builtin_prefetch((const bk_vec *)start + i, 0, 2);
}

/* a < b ? yes : no */
BK_INLINE bk_vec bk_if_less(bk_vec a, bk_vec b, bk_vec yes, bk_vec no) {
    bk_vec chosen;
    BK_EACH_LANE (l) {
        const double if_so = yes[l], if_not = no[l];
        chosen[l] = a[l] < b[l] ? if_so : if_not;
    }
    return chosen;
}

BK_INLINE bk_vec bk_vmin(bk_vec a, bk_vec b) { return bk_if_less(a, b, a, b); }
BK_INLINE bk_vec bk_vmax(bk_vec a, bk_vec b) { return bk_if_less(b, a, a, b); }

BK_INLINE bk_vec bk_vabs(bk_vec a) {
    bk_vec size;
    BK_EACH_LANE (l) size[l] = fabs(a[l]);
    return size;
}

BK_INLINE bk_vec bk_vsqrt(bk_vec a) {
    bk_vec root;
    BK_EACH_LANE (l) root[l] = sqrt(a[l]);
    return root;
}

/* Of an 8 x 8 matrix: three rounds, each of which interleaves row k with row k + 4. */
BK_INLINE void bk_transpose(bk_vec rows[BK_LANES]) {
    BK_UNROLL for (int round = 0; round < 3; round++) {
        bk_vec mixed[BK_LANES];
        BK_UNROLL for (int k = 0; k < 4; k++) {
            mixed[2 * k] = __builtin_shufflevector(rows[k], rows[k + 4], 0, 8, 1, 9, 2, 10, 3, 11);
            mixed[2 * k + 1] =
                __builtin_shufflevector(rows[k], rows[k + 4], 4, 12, 5, 13, 6, 14, 7, 15);
        }
        BK_UNROLL for (int k = 0; k < BK_LANES; k++) rows[k] = mixed[k];
    }
}

BK_INLINE double bk_lane_sum(bk_vec a) {
    return ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7]));
}

BK_INLINE double bk_lane_max(bk_vec a) {
    double most = a[0];
    for (int l = 1; l < BK_LANES; l++) most = a[l] > most ? a[l] : most;
    return most;
}

BK_INLINE double bk_lane_min(bk_vec a) { return -bk_lane_max(-a); }

#endif
