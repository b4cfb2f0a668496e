/* The Chebyshev-Lobatto grid of even degree n = 2 M: two rows for two complex FFTs of length n.
 *
 * With tau = -cos(theta), split a row into parts e and o that are even and odd in tau. Then
 *     e            = a_0 / 2 + sum_{m=1..M} a_m cos(2 m theta),
 *     o sin(theta) =           sum_{m=1..M} b_m sin(2 m theta)
 * both have period pi, so one FFT of their sum gives every a_m and b_m but b_M, whose sine vanishes
 * at the nodes and which takes a dot product. Up to a constant, the integral is
 *     A tau - sum b_m cos(2 m theta) / (2 m) + sin(theta) sum s_m sin(2 m theta),
 *     s_m = sum_{l=m..M} (a_l - a_{l+1}) / (2 l + 1),   A = s_0 / 2,
 * which one more FFT evaluates. Nothing is divided by sin(theta), and the running sum has shrinking
 * terms, so rounding errors do not grow with n. The adjoint takes the same steps transposed. */
#include "base/vec.h"
#include "grid/grid.h"

#include <stdint.h>
#include <string.h>

/* One value from each of two rows, which FFTW sees as a complex number. */
typedef double pair __attribute__((vector_size(16)));

/* For j <= M, the factors of v_j + v_{n-j}, of v_j - v_{n-j}, and of the term outside the FFT. */
typedef struct {
    double *even, *odd, *extra;
} fold_factors;

struct bk_paired {
    int n;
    pair *values, *modes;          /* n + 1 each */
    fftw_plan fft;                 /* values to modes */
    double *reciprocal;            /* 1 / k */
    double *spare;                 /* the partner of a row that has none */
    fold_factors into[2], back[2]; /* of B, and of its adjoint */
};

/* A row, and a power of two near its size. Both rows of a pair are scaled to about 1, or else the
 * rounding errors of a large one would swamp a small one. */
typedef struct {
    double *values, size;
} sized_row;

static void set_factors(const fold_factors *factors, int j, double even, double odd, double extra) {
    factors->even[j] = even;
    factors->odd[j] = odd;
    factors->extra[j] = extra;
}

static void fill_tables(bk_paired *paired, const double *tau, const double *w) {
    const int n = paired->n;
    for (int j = 0; j <= n / 2; j++) {
        const double sine = -tau[n / 2 - j], end = j == 0 ? 0.5 : 1;
        const double top_mode = end * (j % 2 ? tau[j] : -tau[j]) / n; /* gives b_M */
        const double unweight = end / (2 * n * w[j]);
        set_factors(&paired->into[0], j, 0.5 / n, 0.5 * sine / n, top_mode);
        set_factors(&paired->back[0], j, 0.25, 0.25 * sine, tau[j]);
        set_factors(&paired->into[1], j, 0.5 * w[j] / end, 0.5 * w[j] * sine, w[j] * tau[j]);
        set_factors(&paired->back[1], j, unweight, unweight * sine, top_mode / w[j]);
    }
    for (int k = 1; k <= n + 1; k++) paired->reciprocal[k] = 1.0 / k;
}

static fold_factors new_factors(bk_arena *arena, int count) {
    return (fold_factors){BK_NEW(arena, double, count), BK_NEW(arena, double, count),
                          BK_NEW(arena, double, count)};
}

bk_status bk_paired_init(bk_grid *grid) {
    const int n = grid->degree;
    bk_arena *arena = &grid->arena;
    bk_paired *paired = grid->paired = BK_NEW(arena, bk_paired, 1);
    if (!paired) return BK_ERR_MEMORY;
    *paired = (bk_paired){.n = n,
                          .values = BK_NEW(arena, pair, n + 1),
                          .modes = BK_NEW(arena, pair, n + 1),
                          .reciprocal = BK_NEW(arena, double, n + 2),
                          .spare = grid->series};
    for (int adjoint = 0; adjoint < 2; adjoint++) {
        paired->into[adjoint] = new_factors(arena, n / 2 + 1);
        paired->back[adjoint] = new_factors(arena, n / 2 + 1);
    }
    if (arena->failed) return BK_ERR_MEMORY;
    fill_tables(paired, grid->nodes, grid->weights);
    paired->fft = fftw_plan_dft_1d(n, (fftw_complex *)paired->values, (fftw_complex *)paired->modes,
                                   FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    return paired->fft ? BK_OK : BK_ERR_LIBRARY;
}

void bk_paired_free(bk_paired *paired) {
    if (paired && paired->fft) fftw_destroy_plan(paired->fft);
}

/* values = e + o sin(theta). Gives the dot product with the extra factors. */
BK_INLINE pair fold(const bk_paired *paired, const fold_factors *factors, sized_row first,
                    sized_row second) {
    const ptrdiff_t n = paired->n, half = n / 2;
    const double *u = first.values, *v = second.values;
    const double *even = factors->even, *odd = factors->odd, *extra = factors->extra;
    const double u_scale = 1 / first.size, v_scale = 1 / second.size;
    double *y = (double *)paired->values, u_dot = 0, v_dot = 0;
#pragma omp simd reduction(+ : u_dot, v_dot)
    for (ptrdiff_t j = 0; j < half; j++) {
        const double u_even = (u[j] + u[n - j]) * u_scale, u_odd = (u[j] - u[n - j]) * u_scale;
        const double v_even = (v[j] + v[n - j]) * v_scale, v_odd = (v[j] - v[n - j]) * v_scale;
        y[2 * j] = even[j] * u_even + odd[j] * u_odd;
        y[2 * j + 1] = even[j] * v_even + odd[j] * v_odd;
        y[2 * (n - j)] = even[j] * u_even - odd[j] * u_odd;
        y[2 * (n - j) + 1] = even[j] * v_even - odd[j] * v_odd;
        u_dot += extra[j] * u_odd;
        v_dot += extra[j] * v_odd;
    }
    paired->values[half] = 2 * even[half] * (pair){u[half] * u_scale, v[half] * v_scale};
    return (pair){u_dot, v_dot};
}

/* Parts the two series in `modes` again, and adds a constant and a multiple of the extra term. */
BK_INLINE void unfold(const bk_paired *paired, const fold_factors *factors, pair constant,
                      pair multiple, sized_row first, sized_row second) {
    const ptrdiff_t n = paired->n, half = n / 2;
    const double *even = factors->even, *odd = factors->odd, *extra = factors->extra;
    const double *z = (const double *)paired->modes;
    const double u_constant = constant[0], u_multiple = multiple[0], u_size = first.size;
    const double v_constant = constant[1], v_multiple = multiple[1], v_size = second.size;
    double *u = first.values, *v = second.values;
    paired->modes[n] = paired->modes[0];
#pragma omp simd
    for (ptrdiff_t j = 0; j < half; j++) {
        const ptrdiff_t low = 2 * j, high = 2 * (n - j);
        const double u_even = even[j] * (z[low] + z[high]) + u_constant;
        const double v_even = even[j] * (z[low + 1] + z[high + 1]) + v_constant;
        const double u_odd = odd[j] * (z[low] - z[high]) + extra[j] * u_multiple;
        const double v_odd = odd[j] * (z[low + 1] - z[high + 1]) + extra[j] * v_multiple;
        u[j] = (u_even + u_odd) * u_size;
        v[j] = (v_even + v_odd) * v_size;
        u[n - j] = (u_even - u_odd) * u_size;
        v[n - j] = (v_even - v_odd) * v_size;
    }
    const pair middle = 2 * even[half] * paired->modes[half] + constant;
    u[half] = middle[0] * u_size;
    v[half] = middle[1] * v_size;
}

BK_INLINE pair times_i(pair z) { return (pair){z[1], z[0]} * (pair){-1, 1}; }

/* Makes the next FFT give twice cosine cos(2 m theta) + sine sin(2 m theta), for 0 < m < M. */
BK_INLINE void set_mode(pair *values, int n, int m, pair cosine, pair sine) {
    values[m] = cosine + times_i(sine);
    values[n - m] = cosine - times_i(sine);
}

/* From the modes of the integrand to those of its integral. Gives A. */
BK_INLINE pair integrate(const bk_paired *paired, pair top_sine) {
    const int n = paired->n, half = n / 2;
    const pair *modes = paired->modes;
    const double *reciprocal = paired->reciprocal;
    pair *values = paired->values;
    pair above = modes[half], s = above * reciprocal[n + 1];
    values[half] = -2 * reciprocal[n] * top_sine;
    for (int m = half - 1; m > 0; m--) {
        const pair a = modes[m] + modes[n - m], minus_b = times_i(modes[n - m] - modes[m]);
        s += (a - above) * reciprocal[2 * m + 1];
        set_mode(values, n, m, minus_b * reciprocal[2 * m], s);
        above = a;
    }
    values[0] = (pair){0, 0};
    return (s + (2 * modes[0] - above)) / 2;
}

/* The transpose of that and of the constant which anchors it. Gives the factor of b_M. */
BK_INLINE pair integrate_transposed(const bk_paired *paired, pair first_moment, double anchor) {
    const int n = paired->n, half = n / 2;
    const pair *modes = paired->modes, total = modes[0];
    const double *reciprocal = paired->reciprocal;
    pair *values = paired->values;
    pair running = (first_moment - anchor * total) / 2, below = running;
    values[0] = 2 * below;
    for (int m = 1; m < half; m++) {
        running += times_i(modes[m] - modes[n - m]) / 2;
        const pair share = running * reciprocal[2 * m + 1];
        const pair sine = (total - (modes[m] + modes[n - m]) / 2) * reciprocal[2 * m];
        set_mode(values, n, m, share - below, sine);
        below = share;
    }
    values[half] = running * reciprocal[n + 1] - below;
    return (total - modes[half]) * reciprocal[n];
}

BK_KERNEL static void apply_to_pair(const bk_paired *paired, bk_birkhoff matrix, sized_row first,
                                    sized_row second) {
    const bool adjoint = bk_is_adjoint(matrix);
    const double anchor = bk_anchor(matrix);
    const pair dot = fold(paired, &paired->into[adjoint], first, second);
    fftw_execute(paired->fft);
    const pair multiple =
        adjoint ? integrate_transposed(paired, dot, anchor) : integrate(paired, dot);
    fftw_execute(paired->fft);
    const pair constant = adjoint ? (pair){0, 0} : -anchor * multiple - paired->modes[0] / 2;
    unfold(paired, &paired->back[adjoint], constant, multiple, first, second);
    const int end = anchor < 0 ? 0 : paired->n;
    if (!adjoint) first.values[end] = second.values[end] = 0;
}

static void apply_alone(const bk_paired *paired, bk_birkhoff matrix, sized_row row) {
    memset(paired->spare, 0, ((size_t)paired->n + 1) * sizeof(double));
    apply_to_pair(paired, matrix, row, (sized_row){paired->spare, 1});
}

BK_KERNEL static double absolute_sum(int n, const double *row) {
    double sum = fabs(row[n]);
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < n; j++) sum += fabs(row[j]);
    return sum;
}

static double power_of_two_below(double x) {
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof x);
    bits &= UINT64_C(0x7ff) << 52;
    memcpy(&x, &bits, sizeof x);
    return x;
}

void bk_paired_apply(bk_paired *paired, bk_birkhoff matrix, int count, double *rows,
                     size_t stride) {
    sized_row waiting = {0};
    for (int k = 0; k < count; k++) {
        double *values = rows + (size_t)k * stride;
        const double sum = absolute_sum(paired->n, values);
        if (sum == 0) continue;
        const sized_row row = {values, power_of_two_below(sum)};
        if (!isnormal(sum)) { /* a NaN must not reach another row */
            apply_alone(paired, matrix, (sized_row){values, 1});
        } else if (waiting.values) {
            apply_to_pair(paired, matrix, waiting, row);
            waiting.values = NULL;
        } else {
            waiting = row;
        }
    }
    if (waiting.values) apply_alone(paired, matrix, waiting);
}
