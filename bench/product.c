/* The time of one product with B beside the bare FFTs that it runs, and beside FFTW's own DCT-I.
 * Usage: product [DEGREE...], with even degrees. Times are nanoseconds for a node of one row. */
#include "timing.h"

#include <birkhoff/grid.h>
#include <fftw3.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 8, NODES_A_ROUND = 1 << 16 };
enum { COPY, PRODUCT, ADJOINT, FFT, DCT, TASKS };

typedef struct {
    bk_grid *grid;
    size_t stride;
    double *source, *rows, *spectrum;
    fftw_plan fft, dct;
} bench;

/* Each task starts from a fresh copy of the rows, whose time is taken off afterwards. */
static void run(void *context, int task) {
    const bench *b = context;
    memcpy(b->rows, b->source, ROWS * b->stride * sizeof *b->rows);
    if (task == PRODUCT || task == ADJOINT)
        bk_grid_apply(b->grid, task == PRODUCT ? BK_BIRKHOFF_A : BK_BIRKHOFF_A_ADJOINT, ROWS,
                      b->rows, b->stride);
    for (size_t r = 0; task == FFT && r < ROWS; r += 2) {
        fftw_complex *two_rows = (fftw_complex *)(b->rows + r * b->stride);
        fftw_execute_dft(b->fft, two_rows, (fftw_complex *)b->spectrum);
        fftw_execute_dft(b->fft, (fftw_complex *)b->spectrum, two_rows);
    }
    for (size_t r = 0; task == DCT && r < ROWS; r++) {
        fftw_execute_r2r(b->dct, b->rows + r * b->stride, b->spectrum);
        fftw_execute_r2r(b->dct, b->spectrum, b->rows + r * b->stride);
    }
}

static void report(bench *b, int n) {
    double best[TASKS];
    time_in_turns(run, b, TASKS, 1 + NODES_A_ROUND / n, best);
    for (int task = 0; task < TASKS; task++) best[task] /= ROWS * (n + 1.0);
    for (int task = PRODUCT; task < TASKS; task++) best[task] -= best[COPY];
    printf("%8d %8.2f %8.2f %8.2f %8.2f %8.2f %8.2f\n", n, best[PRODUCT], best[ADJOINT], best[FFT],
           best[DCT], best[PRODUCT] / best[FFT], best[PRODUCT] / best[DCT]);
}

static int measure(long degree) {
    const int n = degree > 0 && degree < 1L << 30 && degree % 2 == 0 ? (int)degree : 0;
    bench b = {.stride = (size_t)n / 8 * 8 + 8};
    bk_error error = {"the degree must be even and positive"};
    if (n == 0 || bk_grid_create("cgl", n, &b.grid, &error) != BK_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    const size_t size = ROWS * b.stride;
    b.source = fftw_alloc_real(2 * size + 2 * b.stride);
    const int status = b.source ? EXIT_SUCCESS : EXIT_FAILURE;
    if (b.source) {
        b.rows = b.source + size;
        b.spectrum = b.rows + size;
        b.fft = fftw_plan_dft_1d(n, (fftw_complex *)b.rows, (fftw_complex *)b.spectrum,
                                 FFTW_FORWARD, FFTW_ESTIMATE);
        b.dct = fftw_plan_r2r_1d(n + 1, b.rows, b.spectrum, FFTW_REDFT00, FFTW_ESTIMATE);
        for (size_t i = 0; i < size; i++) b.source[i] = sin((double)i);
        report(&b, n);
        fftw_destroy_plan(b.fft);
        fftw_destroy_plan(b.dct);
    }
    fftw_free(b.source);
    bk_grid_destroy(&b.grid);
    return status;
}

int main(int count, char **words) {
    int failed = 0;
    printf("%8s %8s %8s %8s %8s %8s %8s\n", "degree", "B", "adjoint", "FFTs", "DCTs", "B/FFTs",
           "B/DCTs");
    for (int i = 1; i < count; i++) failed |= measure(strtol(words[i], NULL, 10));
    for (long n = 16; count == 1 && n <= 1 << 20; n *= 4) failed |= measure(n);
    return failed;
}
