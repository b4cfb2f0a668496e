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
#include "grid/paired.h"

#include "base/vec.h"
#include "grid/storage.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* One value from each of two rows, which FFTW sees as a complex number. */
typedef double pair __attribute__((vector_size(16)));

/* Four neighbouring values of one row, at any address. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));

/* For four j, the factors of v_j + v_{n-j}, of v_j - v_{n-j}, and of the term outside the FFT.
 * The last four may pass j = M, where they repeat the work of their mirror images. */
typedef struct {
    quad even, odd, extra;
} fold_factors;

struct bk_paired {
    int n;
    pair *values, *modes;            /* n + 1 each */
    fftw_plan fft;                   /* values to modes */
    double *reciprocal;              /* 1 / k */
    double *spare;                   /* the partner of a row that has none */
    fold_factors *into[2], *back[2]; /* of B, and of its adjoint */
};

/* A row, and a power of two near its size. Both rows of a pair are scaled to about 1, or else the
 * rounding errors of a large one would swamp a small one. */
typedef struct {
    double *values, size;
} sized_row;

static void set_factors(fold_factors *factors, int j, double even, double odd, double extra) {
    factors[j / 4].even[j % 4] = even;
    factors[j / 4].odd[j % 4] = odd;
    factors[j / 4].extra[j % 4] = extra;
}

static void fill_tables(bk_paired *paired, const double *tau, const double *w) {
    const int n = paired->n, half = n / 2;
    for (int j = 0; j / 4 <= half / 4; j++) {
        const double sine = -tau[abs(half - j)], end = j == 0 ? 0.5 : 1, once = j < half;
        const double top_mode = end * (j % 2 ? tau[j] : -tau[j]) / n; /* gives b_M */
        const double unweight = end / (2 * n * w[j]);
        set_factors(paired->into[0], j, 0.5 / n, 0.5 * sine / n, once * top_mode);
        set_factors(paired->back[0], j, 0.25, 0.25 * sine, tau[j]);
        set_factors(paired->into[1], j, 0.5 * w[j] / end, 0.5 * w[j] * sine, once * w[j] * tau[j]);
        set_factors(paired->back[1], j, unweight, unweight * sine, top_mode / w[j]);
    }
    for (int k = 1; k <= n + 1; k++) paired->reciprocal[k] = 1.0 / k;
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
        paired->into[adjoint] = BK_NEW(arena, fold_factors, n / 8 + 1);
        paired->back[adjoint] = BK_NEW(arena, fold_factors, n / 8 + 1);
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

BK_INLINE quad *quad_at(void *start) { return start; }
BK_INLINE quad reversed(quad x) { return __builtin_shufflevector(x, x, 3, 2, 1, 0); }
BK_INLINE double quad_sum(quad x) { return (x[0] + x[1]) + (x[2] + x[3]); }

/* values = e + o sin(theta). Gives the dot product with the extra factors. */
BK_INLINE pair fold(const bk_paired *paired, const fold_factors *factors, const sized_row *rows) {
    const ptrdiff_t n = paired->n;
    double *const row[2] = {rows[0].values, rows[1].values};
    const double scale[2] = {1 / rows[0].size, 1 / rows[1].size};
    pair *y = paired->values;
    quad dot[2] = {{0}};
    for (ptrdiff_t j = 0; j <= n / 2; j += 4, factors++) {
        quad low[2], high[2];
        for (int r = 0; r < 2; r++) {
            const quad here = *quad_at(row[r] + j) * scale[r];
            const quad mirror = reversed(*quad_at(row[r] + n - j - 3)) * scale[r];
            const quad even = factors->even * (here + mirror), odd = here - mirror;
            low[r] = even + factors->odd * odd;
            high[r] = even - factors->odd * odd;
            dot[r] += factors->extra * odd;
        }
        *quad_at(y + j) = __builtin_shufflevector(low[0], low[1], 0, 4, 1, 5);
        *quad_at(y + j + 2) = __builtin_shufflevector(low[0], low[1], 2, 6, 3, 7);
        *quad_at(y + n - j - 1) = __builtin_shufflevector(high[0], high[1], 1, 5, 0, 4);
        *quad_at(y + n - j - 3) = __builtin_shufflevector(high[0], high[1], 3, 7, 2, 6);
    }
    return (pair){quad_sum(dot[0]), quad_sum(dot[1])};
}

/* Parts the two series in `modes` again, and adds a constant and a multiple of the extra term. */
BK_INLINE void unfold(const bk_paired *paired, const fold_factors *factors, pair constant,
                      pair multiple, const sized_row *rows) {
    const ptrdiff_t n = paired->n;
    double *const row[2] = {rows[0].values, rows[1].values};
    const double size[2] = {rows[0].size, rows[1].size};
    pair *z = paired->modes;
    z[n] = z[0];
    for (ptrdiff_t j = 0; j <= n / 2; j += 4, factors++) {
        const quad a = *quad_at(z + j), b = *quad_at(z + j + 2);
        const quad c = *quad_at(z + n - j - 1), d = *quad_at(z + n - j - 3);
        const quad here[2] = {__builtin_shufflevector(a, b, 0, 2, 4, 6),
                              __builtin_shufflevector(a, b, 1, 3, 5, 7)};
        const quad mirror[2] = {__builtin_shufflevector(c, d, 2, 0, 6, 4),
                                __builtin_shufflevector(c, d, 3, 1, 7, 5)};
        for (int r = 0; r < 2; r++) {
            const quad even = factors->even * (here[r] + mirror[r]) + constant[r];
            const quad odd = factors->odd * (here[r] - mirror[r]) + factors->extra * multiple[r];
            *quad_at(row[r] + j) = (even + odd) * size[r];
            *quad_at(row[r] + n - j - 3) = reversed((even - odd) * size[r]);
        }
    }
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

BK_KERNEL static void apply_to_pair(const bk_paired *paired, bk_birkhoff matrix,
                                    const sized_row *rows) {
    const bool adjoint = bk_is_adjoint(matrix);
    const double anchor = bk_anchor(matrix);
    const pair dot = fold(paired, paired->into[adjoint], rows);
    fftw_execute(paired->fft);
    const pair multiple =
        adjoint ? integrate_transposed(paired, dot, anchor) : integrate(paired, dot);
    fftw_execute(paired->fft);
    const pair constant = adjoint ? (pair){0, 0} : -anchor * multiple - paired->modes[0] / 2;
    unfold(paired, paired->back[adjoint], constant, multiple, rows);
    const int end = anchor < 0 ? 0 : paired->n;
    if (!adjoint) rows[0].values[end] = rows[1].values[end] = 0;
}

static void apply_alone(const bk_paired *paired, bk_birkhoff matrix, sized_row row) {
    memset(paired->spare, 0, ((size_t)paired->n + 1) * sizeof(double));
    apply_to_pair(paired, matrix, (sized_row[]){row, {paired->spare, 1}});
}

BK_KERNEL static double absolute_sum(int count, const double *row) {
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(4)
    for (int j = 0; j < count; j++) sum += fabs(row[j]);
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
    sized_row waiting[2];
    int held = 0;
    for (int k = 0; k < count; k++) {
        double *values = rows + (size_t)k * stride;
        const double sum = absolute_sum(paired->n + 1, values);
        if (isnormal(sum))
            waiting[held++] = (sized_row){values, power_of_two_below(sum)};
        else if (sum != 0) /* a NaN must not reach another row */
            apply_alone(paired, matrix, (sized_row){values, 1});
        if (held < 2) continue;
        apply_to_pair(paired, matrix, waiting);
        held = 0;
    }
    if (held) apply_alone(paired, matrix, waiting[0]);
}
