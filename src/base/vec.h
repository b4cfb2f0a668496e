/* Several nodes side by side in one vector. */
#ifndef BK_BASE_VEC_H
#define BK_BASE_VEC_H

#include <math.h>

/* The build chooses 8 for AVX-512 and 4 otherwise. Either runs on any processor, but a vector that
 * is wider than a register goes through memory at every turn. */
enum { BK_LANES = BK_VECTOR_LANES };
/* Loosely aligned, since PETSc's arrays are read as these too. */
typedef double bk_vec __attribute__((vector_size(8 * BK_VECTOR_LANES), aligned(8)));

typedef float bk_short_vec __attribute__((vector_size(4 * BK_VECTOR_LANES)));

/* A kernel is compiled once for each instruction set, and the loader picks one. Its helpers are
 * BK_INLINE, because vectors are passed differently in each. A build for one
 * processor (-march=native) needs no choice. A wide kernel is a heavily unrolled variant, which
 * would take minutes to compile for sets with narrower registers; it may run only if BK_RUNS_WIDE.
 */
#if !defined(__x86_64__) || defined(__clang__) || defined(__SANITIZE_ADDRESS__) || defined(__AVX2__)
#define BK_KERNEL
#define BK_WIDE_KERNEL
#define BK_RUNS_WIDE 1
#elif __GNUC__ >= 12 && BK_VECTOR_LANES == 8
#define BK_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#define BK_WIDE_KERNEL __attribute__((target("arch=x86-64-v4")))
#define BK_RUNS_WIDE __builtin_cpu_supports("x86-64-v4")
#elif __GNUC__ >= 12
#define BK_KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
#define BK_WIDE_KERNEL __attribute__((target("arch=x86-64-v3")))
#define BK_RUNS_WIDE __builtin_cpu_supports("x86-64-v3")
#elif BK_VECTOR_LANES == 8 /* GCC 11 chooses by single features alone; "fma" includes AVX */
#define BK_KERNEL __attribute__((target_clones("avx512f", "fma", "default")))
#define BK_WIDE_KERNEL __attribute__((target("avx512f,fma")))
#define BK_RUNS_WIDE __builtin_cpu_supports("avx512f")
#else
#define BK_KERNEL __attribute__((target_clones("fma", "default")))
#define BK_WIDE_KERNEL __attribute__((target("fma")))
#define BK_RUNS_WIDE __builtin_cpu_supports("fma")
#endif
#define BK_INLINE static inline __attribute__((always_inline))
#ifdef __SANITIZE_ADDRESS__
#define BK_UNROLL
#else
#define BK_UNROLL _Pragma("GCC unroll 8")
#endif

/* GCC 11 has only the form that takes the places as a vector, and gives as many as it takes.
 * This serves for vectors of doubles. */
#if !defined(__clang__) && __GNUC__ < 12
#define __builtin_shufflevector(a, b, ...)                                                         \
    __builtin_shuffle(a, b, (long long __attribute__((vector_size(sizeof(a))))){__VA_ARGS__})
#endif

/* NOLINTNEXTLINE(bugprone-macro-parentheses): l is being declared */
#define BK_EACH_LANE(l) _Pragma("omp simd") for (int l = 0; (l) < BK_LANES; (l)++)

BK_INLINE bk_vec bk_splat(double x) { return x - (bk_vec){0}; }

/* From memory of any alignment. */
BK_INLINE bk_vec bk_load(const double *values) {
    bk_vec loaded;
    __builtin_memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

/* Asks for share `part` of `parts` of some vectors, which will be needed soon. */
BK_INLINE void bk_prefetch(const void *start, int vectors, int part, int parts) {
    enum { A_LINE = 64 / sizeof(bk_vec) };
    for (int i = part * A_LINE; i < vectors; i += parts * A_LINE)
        __builtin_prefetch((const bk_vec *)start + i, 0, 2);
}

/* a < b ? yes : no */
BK_INLINE bk_vec bk_if_less(bk_vec a, bk_vec b, bk_vec yes, bk_vec no) {
    bk_vec chosen = no;
    BK_EACH_LANE (l) {
        const double if_so = yes[l], if_not = no[l];
        chosen[l] = a[l] < b[l] ? if_so : if_not;
    }
    return chosen;
}

BK_INLINE bk_vec bk_vmin(bk_vec a, bk_vec b) { return bk_if_less(a, b, a, b); }
BK_INLINE bk_vec bk_vmax(bk_vec a, bk_vec b) { return bk_if_less(b, a, a, b); }

BK_INLINE bk_vec bk_vabs(bk_vec a) {
    bk_vec size = a;
    BK_EACH_LANE (l) size[l] = fabs(a[l]);
    return size;
}

BK_INLINE bk_vec bk_vsqrt(bk_vec a) {
    bk_vec root = a;
    BK_EACH_LANE (l) root[l] = sqrt(a[l]);
    return root;
}

#if BK_VECTOR_LANES == 8
#define BK_LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define BK_HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#else
#define BK_LOW_HALVES 0, 4, 1, 5
#define BK_HIGH_HALVES 2, 6, 3, 7
#endif

/* Of a square matrix: each round interleaves the rows of the first half with those of the second.
 */
BK_INLINE void bk_transpose(bk_vec rows[BK_LANES]) {
    enum { HALF = BK_LANES / 2 };
    BK_UNROLL for (int round = 1; round < BK_LANES; round *= 2) {
        bk_vec mixed[BK_LANES];
        BK_UNROLL for (int k = 0; k < HALF; k++) {
            mixed[2 * k] = __builtin_shufflevector(rows[k], rows[k + HALF], BK_LOW_HALVES);
            mixed[2 * k + 1] = __builtin_shufflevector(rows[k], rows[k + HALF], BK_HIGH_HALVES);
        }
        BK_UNROLL for (int k = 0; k < BK_LANES; k++) rows[k] = mixed[k];
    }
}

BK_INLINE double bk_lane_sum(bk_vec a) {
    double sum = 0;
    for (int l = 0; l < BK_LANES; l += 4) sum += (a[l] + a[l + 1]) + (a[l + 2] + a[l + 3]);
    return sum;
}

BK_INLINE double bk_lane_max(bk_vec a) {
    double most = a[0];
    for (int l = 1; l < BK_LANES; l++) most = a[l] > most ? a[l] : most;
    return most;
}

BK_INLINE double bk_lane_min(bk_vec a) { return -bk_lane_max(-a); }

#endif
