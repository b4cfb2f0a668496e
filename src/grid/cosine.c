#include "grid/cosine.h"

#include <math.h>
#include <string.h>

bk_status bk_cosine_init(bk_cosine *cosine, bk_grid_ends ends, int degree) {
    const int period = 2 * degree + 2 - (int)ends;
    double *in = fftw_alloc_real((size_t)period), *out = fftw_alloc_real((size_t)period + 2);
    *cosine = (bk_cosine){.ends = ends, .degree = degree, .period = period, .in = in, .out = out};
    if (!in || !out) return BK_ERR_MEMORY;
    if (ends == BK_GAUSS) {
        cosine->over_nodes = fftw_plan_r2r_1d(degree + 1, in, out, FFTW_REDFT10, FFTW_ESTIMATE);
        cosine->over_modes = fftw_plan_r2r_1d(degree + 1, in, out, FFTW_REDFT01, FFTW_ESTIMATE);
        if (!cosine->over_modes) return BK_ERR_LIBRARY;
    } else if (ends == BK_LOBATTO) {
        /* FFTW takes thirty times as long to plan the real transform of twice the length. */
        cosine->turns = fftw_alloc_real((size_t)degree + 2);
        if (!cosine->turns) return BK_ERR_MEMORY;
        for (int j = 0; 2 * j <= degree; j++) {
            cosine->turns[2 * j] = -bk_cosine_node(cosine, j);
            cosine->turns[2 * j + 1] = sin(M_PI * j / degree);
        }
        cosine->over_nodes = fftw_plan_dft_1d(degree, (fftw_complex *)in, (fftw_complex *)out,
                                              FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    } else {
        cosine->over_nodes = fftw_plan_dft_r2c_1d(period, in, (fftw_complex *)out, FFTW_ESTIMATE);
    }
    return cosine->over_nodes ? BK_OK : BK_ERR_LIBRARY;
}

void bk_cosine_free(bk_cosine *cosine) {
    if (cosine->over_nodes) fftw_destroy_plan(cosine->over_nodes);
    if (cosine->over_modes) fftw_destroy_plan(cosine->over_modes);
    fftw_free(cosine->in);
    fftw_free(cosine->out);
    fftw_free(cosine->turns);
    *cosine = (bk_cosine){0};
}

/* As a sine, so that the nodes are symmetric and the middle one is zero. */
double bk_cosine_node(const bk_cosine *cosine, int j) {
    const int quarter_turns = 4 * j + (cosine->ends == BK_GAUSS ? 2 : 0) - cosine->period;
    return sin(M_PI_2 * ((double)quarter_turns / cosine->period));
}

/* From the FFT of in_{2j} + i in_{2j+1} to the real part of that of the whole. */
static void join_halves(bk_cosine *cosine) {
    const int n = cosine->degree;
    double *z = cosine->out;
    z[2 * n] = z[0];
    z[2 * n + 1] = z[1];
    for (int k = 0; 2 * k <= n; k++) {
        double *low = z + 2 * k, *high = z + 2 * (n - k);
        const double even = (low[0] + high[0]) / 2;
        const double odd = (cosine->turns[2 * k] * (low[1] + high[1]) -
                            cosine->turns[2 * k + 1] * (low[0] - high[0])) /
                           2;
        *high = even - odd;
        *low = even + odd;
    }
}

/* Runs a transform of in[0..degree], and gives the spacing of the results in `out`. Off the Gauss
 * grid, out_k = sum_j in_j cos(2 pi j k / period) is the real part of a zero-padded FFT. */
static int transform(bk_cosine *cosine, fftw_plan gauss_plan) {
    if (cosine->ends == BK_GAUSS) {
        fftw_execute(gauss_plan);
        return 1;
    }
    const int nodes = cosine->degree + 1;
    memset(cosine->in + nodes, 0, (size_t)(cosine->period - nodes) * sizeof(double));
    fftw_execute(cosine->over_nodes);
    if (cosine->ends == BK_LOBATTO) join_halves(cosine);
    return 2;
}

/* T_k(tau_j) = (-1)^k cos(k theta_j). */
static double parity(int k) { return k % 2 ? -1 : 1; }

/* T_k(tau_j) = *sign cos(alias theta_j) at every node, for an alias no higher than the degree. */
static int alias(const bk_cosine *cosine, int k, double *sign) {
    int turns = k / cosine->period, rest = k % cosine->period;
    if (2 * rest > cosine->period) {
        rest = cosine->period - rest;
        turns++;
    }
    *sign = parity(cosine->ends == BK_GAUSS ? k + turns : k);
    if (rest <= cosine->degree) return rest;
    *sign = 0; /* the Gauss nodes are the zeros of T_{degree + 1} */
    return 0;
}

void bk_cosine_values(bk_cosine *cosine, int terms, const double *series, double *values) {
    const int n = cosine->degree, direct = terms <= n ? terms : n + 1;
    double *in = cosine->in;
    for (int k = 0; k < direct; k++) in[k] = parity(k) * series[k];
    for (int k = direct; k <= n; k++) in[k] = 0;
    for (int k = direct; k < terms; k++) {
        double sign = 0;
        const int twin = alias(cosine, k, &sign);
        in[twin] += sign * series[k];
    }
    if (cosine->ends == BK_GAUSS) /* FFTW doubles these terms */
        for (int k = 1; k <= n; k++) in[k] /= 2;
    const int step = transform(cosine, cosine->over_modes);
    for (int j = 0; j <= n; j++) values[j] = cosine->out[step * j];
}

/* sums = scale V^T in */
static void sum_over_nodes(bk_cosine *cosine, double scale, int terms, double *sums) {
    const int n = cosine->degree, step = transform(cosine, cosine->over_nodes);
    if (cosine->ends == BK_GAUSS) scale /= 2;
    for (int k = 0; k < terms && k <= n; k++) sums[k] = parity(k) * scale * cosine->out[step * k];
    for (int k = n + 1; k < terms; k++) {
        double sign = 0;
        const int twin = alias(cosine, k, &sign);
        sums[k] = sign * scale * cosine->out[step * twin];
    }
}

void bk_cosine_sums(bk_cosine *cosine, const double *values, int terms, double *sums) {
    memcpy(cosine->in, values, ((size_t)cosine->degree + 1) * sizeof *values);
    sum_over_nodes(cosine, 1, terms, sums);
}

/* The columns of V are orthogonal: V^-1 = (4 / period) K V^T J, where J halves the values at -1
 * and 1, and K halves the first term, and on the Lobatto grid the last. */
static void halve_end_nodes(const bk_cosine *cosine, double *values) {
    if (cosine->ends != BK_GAUSS) values[0] /= 2;
    if (cosine->ends == BK_LOBATTO) values[cosine->degree] /= 2;
}

static void halve_end_terms(const bk_cosine *cosine, double *series) {
    series[0] /= 2;
    if (cosine->ends == BK_LOBATTO) series[cosine->degree] /= 2;
}

void bk_cosine_series(bk_cosine *cosine, const double *values, double *series) {
    memcpy(cosine->in, values, ((size_t)cosine->degree + 1) * sizeof *values);
    halve_end_nodes(cosine, cosine->in);
    sum_over_nodes(cosine, 4.0 / cosine->period, cosine->degree + 1, series);
    halve_end_terms(cosine, series);
}

void bk_cosine_from_sums(bk_cosine *cosine, double *sums, double *values) {
    const double scale = 4.0 / cosine->period;
    for (int k = 0; k <= cosine->degree; k++) sums[k] *= scale;
    halve_end_terms(cosine, sums);
    bk_cosine_values(cosine, cosine->degree + 1, sums, values);
    halve_end_nodes(cosine, values);
}
