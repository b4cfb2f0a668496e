/* Grids by name, their life cycle, and the choice of operator. */
#include "grid/grid.h"

#include "base/error.h"
#include "grid/chebyshev.h"
#include "grid/dense.h"
#include "grid/jacobi.h"
#include "grid/paired.h"

#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FAST_DEGREE = 1 << 24, MAX_DENSE_DEGREE = 4096, MAX_ALPHA = 100 };

typedef struct {
    bool dense;
    bk_grid_ends ends;
    double exponent; /* of the weight (1 - tau^2)^exponent, for a dense grid */
} grid_kind;

/* A whole string as a number with a decimal point, whatever the caller's locale; else NaN. */
static double parse_number(const char *text) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return NAN;
    const locale_t callers = uselocale(plain);
    char *end = NULL;
    const double number = strtod(text, &end);
    uselocale(callers);
    freelocale(plain);
    return end == text || *end ? NAN : number;
}

static bk_status parse_kind(const char *name, grid_kind *kind, bk_error *error) {
    static const char *const names[2][3] = {{"cg", "cgr", "cgl"}, {"lg", "lgr", "lgl"}};
    static const char family[] = "gegenbauer:";
    if (!name) return BK_FAIL(error, BK_ERR_ARGUMENT, "the grid has no name");
    for (int dense = 0; dense < 2; dense++)
        for (bk_grid_ends ends = BK_GAUSS; ends <= BK_LOBATTO; ends++) {
            *kind = (grid_kind){.dense = dense, .ends = ends};
            if (strcmp(name, names[dense][ends]) == 0) return BK_OK;
        }
    if (strncmp(name, family, strlen(family)) != 0)
        return BK_FAIL(error, BK_ERR_INPUT,
                       "unknown grid '%s'; the grids are cgl, cg, cgr, lgl, lg, lgr and "
                       "gegenbauer:ALPHA",
                       name);
    const double alpha = parse_number(name + strlen(family));
    if (!(alpha > -0.5 && alpha <= MAX_ALPHA))
        return BK_FAIL(error, BK_ERR_INPUT,
                       "grid '%s': ALPHA must be a number above -0.5 and at most %d", name,
                       MAX_ALPHA);
    *kind = (grid_kind){.dense = true, .ends = BK_LOBATTO, .exponent = alpha - 0.5};
    return BK_OK;
}

int bk_grid_max_degree(const char *name) {
    grid_kind kind;
    if (parse_kind(name, &kind, NULL) != BK_OK) return 0;
    return kind.dense ? MAX_DENSE_DEGREE : MAX_FAST_DEGREE;
}

/* Even, and a power of two times 1, 3, 5 or 7: never a quarter more than was asked, above 8. */
static int fast_even_length(int length) {
    int step = 2;
    while (8 * step < length) step *= 2;
    return (length + step - 1) / step * step;
}

static int fast_odd_length(int length) {
    long best = LONG_MAX;
    for (long sevens = 1; sevens < 7L * length; sevens *= 7)
        for (long fives = sevens; fives < 7L * length; fives *= 5) {
            long product = fives;
            while (product < length) product *= 3;
            if (product < best) best = product;
        }
    return (int)best;
}

int bk_grid_fast_degree(const char *name, int degree) {
    grid_kind kind;
    if (degree < 1) degree = 1;
    if (parse_kind(name, &kind, NULL) != BK_OK || kind.dense || degree > MAX_FAST_DEGREE)
        return degree;
    const int fast = kind.ends == BK_LOBATTO ? fast_even_length(degree)
                     : kind.ends == BK_GAUSS ? fast_even_length(degree + 1) - 1
                                             : fast_odd_length(2 * degree + 1) / 2;
    return fast < MAX_FAST_DEGREE ? fast : MAX_FAST_DEGREE;
}

static bk_status check_degree(const char *name, bool dense, int degree, bk_error *error) {
    const int limit = dense ? MAX_DENSE_DEGREE : MAX_FAST_DEGREE;
    if (degree >= 1 && degree <= limit) return BK_OK;
    return BK_FAIL(error, BK_ERR_INPUT, "%s takes a degree from 1 to %d, not %d%s", name, limit,
                   degree,
                   dense && degree > 0 ? ": its operator is dense; cgl, cg and cgr go higher" : "");
}

static bk_status allocate(int degree, bk_grid **out) {
    bk_grid *grid = *out = calloc(1, sizeof *grid);
    if (!grid) return BK_ERR_MEMORY;
    grid->degree = degree;
    grid->nodes = BK_NEW(&grid->arena, double, degree + 1);
    grid->weights = BK_NEW(&grid->arena, double, degree + 1);
    grid->series = BK_NEW(&grid->arena, double, degree + 3);
    grid->integral = BK_NEW(&grid->arena, double, degree + 3);
    return grid->arena.failed ? BK_ERR_MEMORY : BK_OK;
}

/* Frees a grid whose set-up failed, and words the failures that come with no message. */
static bk_status finish(bk_status status, int degree, bk_grid **grid, bk_error *error) {
    if (status == BK_OK) return BK_OK;
    bk_grid_destroy(grid);
    if (status == BK_ERR_INPUT) return status;
    return BK_FAIL(error, status, "cannot make a grid of degree %d: %s", degree,
                   bk_status_text(status));
}

static bk_status build_named(const char *label, grid_kind kind, int degree, bk_grid **out,
                             bk_error *error) {
    BK_TRY(allocate(degree, out));
    if (!kind.dense) return bk_chebyshev_init(*out, kind.ends);
    BK_TRY(bk_jacobi_nodes(*out, kind.ends, kind.exponent));
    return bk_dense_init(*out, label, error);
}

bk_status bk_grid_create(const char *name, int degree, bk_grid **out, bk_error *error) {
    if (!out) return BK_FAIL(error, BK_ERR_ARGUMENT, "there is nowhere to put the grid");
    *out = NULL;
    grid_kind kind;
    BK_TRY(parse_kind(name, &kind, error));
    char label[80];
    snprintf(label, sizeof label, "grid '%.64s'", name);
    BK_TRY(check_degree(label, kind.dense, degree, error));
    return finish(build_named(label, kind, degree, out, error), degree, out, error);
}

static bk_status check_nodes(int degree, const double *nodes, bk_error *error) {
    for (int j = 0; j <= degree; j++) {
        if (!(fabs(nodes[j]) <= 1))
            return BK_FAIL(error, BK_ERR_INPUT, "node %d is %.17g, which is not in [-1, 1]", j,
                           nodes[j]);
        if (j > 0 && nodes[j] <= nodes[j - 1])
            return BK_FAIL(error, BK_ERR_INPUT, "the nodes must rise, but node %d is %g after %g",
                           j, nodes[j], nodes[j - 1]);
    }
    return BK_OK;
}

bk_status bk_grid_create_from_nodes(const double *nodes, int degree, bk_grid **out,
                                    bk_error *error) {
    static const char label[] = "a grid of given nodes";
    if (out) *out = NULL;
    if (!out || !nodes)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "a grid needs nodes and somewhere to put it");
    BK_TRY(check_degree(label, true, degree, error));
    BK_TRY(check_nodes(degree, nodes, error));
    bk_status status = allocate(degree, out);
    if (status == BK_OK) {
        memcpy((*out)->nodes, nodes, ((size_t)degree + 1) * sizeof *nodes);
        status = bk_dense_init(*out, label, error);
    }
    return finish(status, degree, out, error);
}

void bk_grid_destroy(bk_grid **grid) {
    if (!grid || !*grid) return;
    bk_paired_free((*grid)->paired);
    bk_cosine_free(&(*grid)->cosine);
    bk_cosine_free(&(*grid)->fine);
    bk_arena_free(&(*grid)->arena);
    free(*grid);
    *grid = NULL;
}

int bk_grid_degree(const bk_grid *grid) { return grid->degree; }
const double *bk_grid_nodes(const bk_grid *grid) { return grid->nodes; }
const double *bk_grid_weights(const bk_grid *grid) { return grid->weights; }

void bk_grid_apply(bk_grid *grid, bk_birkhoff matrix, int count, double *rows, size_t stride) {
    if (grid->paired) {
        bk_paired_apply(grid->paired, matrix, count, rows, stride);
        return;
    }
    for (int k = 0; k < count; k++) {
        double *row = rows + (size_t)k * stride;
        if (grid->dense_integral)
            bk_dense_apply(grid, matrix, row);
        else
            bk_chebyshev_apply(grid, matrix, row);
    }
}
