/* The sparse indefinite factorisation against LAPACK. */
#include "linear/frontal.h"
#include "support.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { SIZE = 60, GROUPS = 12, MOST_ENTRIES = 8 * SIZE };

typedef struct {
    int count, groups[SIZE], rows[MOST_ENTRIES], columns[MOST_ENTRIES];
    double values[MOST_ENTRIES];
} sparse;

static void add(sparse *m, int row, int column, double value) {
    m->rows[m->count] = row;
    m->columns[m->count] = column;
    m->values[m->count++] = value;
}

static int pick(uint64_t *seed, int count) { return (int)((random_uniform(seed) + 1) / 2 * count); }

/* A chain with repeated entries and far links. Kind 1 has a zero diagonal, so that only pivots of
 * two will do; kind 2 also scatters the groups, so that unknowns must wait for their partners. */
static sparse draw(uint64_t seed, int kind) {
    sparse m = {0};
    for (int i = 0; i < SIZE; i++) {
        m.groups[i] = kind == 2 ? pick(&seed, GROUPS) : i * GROUPS / SIZE;
        if (kind == 0) add(&m, i, i, random_uniform(&seed));
        if (i % 2) add(&m, i, i - 1, 2 + random_uniform(&seed));
        for (int k = 0; k < 3; k++)
            add(&m, i, (i + 1 + pick(&seed, 5)) % SIZE, random_uniform(&seed));
        if (i % 7 == 0) add(&m, SIZE - 1, i, random_uniform(&seed));
    }
    return m;
}

static void spread(const sparse *m, double *dense) {
    memset(dense, 0, sizeof *dense * SIZE * SIZE);
    for (int e = 0; e < m->count; e++) {
        dense[m->rows[e] * SIZE + m->columns[e]] += m->values[e];
        if (m->rows[e] != m->columns[e]) dense[m->columns[e] * SIZE + m->rows[e]] += m->values[e];
    }
}

static int negative_eigenvalues(const sparse *m) {
    double dense[SIZE * SIZE], eigenvalues[SIZE];
    spread(m, dense);
    ck_assert_int_eq(LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', SIZE, dense, SIZE, eigenvalues), 0);
    int count = 0;
    for (int i = 0; i < SIZE; i++) count += eigenvalues[i] < 0;
    return count;
}

static bk_frontal *create(const sparse *m) {
    bk_frontal *frontal = bk_frontal_create(SIZE, m->groups, GROUPS, m->count, m->rows, m->columns);
    ck_assert_ptr_nonnull(frontal);
    return frontal;
}

static int factor(bk_frontal *frontal, const sparse *m) {
    int negatives = 0;
    ck_assert_int_eq(bk_frontal_factor(frontal, m->values, &negatives), BK_OK);
    return negatives;
}

static void assert_solves(const bk_frontal *frontal, const sparse *m, uint64_t *seed) {
    double dense[SIZE * SIZE], x[SIZE], wanted[SIZE], size = 0;
    lapack_int pivots[SIZE];
    for (int i = 0; i < SIZE; i++) x[i] = wanted[i] = random_uniform(seed);
    spread(m, dense);
    ck_assert_int_eq(LAPACKE_dgesv(LAPACK_COL_MAJOR, SIZE, 1, dense, SIZE, pivots, wanted, SIZE),
                     0);
    bk_frontal_forward(frontal, x);
    bk_frontal_backward(frontal, x);
    for (int i = 0; i < SIZE; i++) size = fmax(size, fabs(wanted[i]));
    for (int i = 0; i < SIZE; i++) ck_assert_double_eq_tol(x[i], wanted[i], 1e-9 * size);
}

START_TEST(solution_and_inertia_match_the_dense_ones) {
    uint64_t seed = (uint64_t)_i;
    sparse m = draw(seed, _i % 3);
    bk_frontal *frontal = create(&m);
    for (int round = 0; round < 2; round++) {
        ck_assert_int_eq(factor(frontal, &m), negative_eigenvalues(&m));
        assert_solves(frontal, &m, &seed);
        for (int e = 0; e < m.count; e++) m.values[e] += random_uniform(&seed);
    }
    bk_frontal_destroy(&frontal);
}
END_TEST

/* By Sylvester's law, D A D has the inertia of A. */
START_TEST(inertia_survives_bad_scaling) {
    uint64_t seed = (uint64_t)_i;
    sparse m = draw(seed, _i % 3);
    const int wanted = negative_eigenvalues(&m);
    double scales[SIZE];
    for (int i = 0; i < SIZE; i++) scales[i] = pow(10, 5 * random_uniform(&seed));
    for (int e = 0; e < m.count; e++) m.values[e] *= scales[m.rows[e]] * scales[m.columns[e]];
    bk_frontal *frontal = create(&m);
    ck_assert_int_eq(factor(frontal, &m), wanted);
    bk_frontal_destroy(&frontal);
}
END_TEST

START_TEST(a_row_that_is_empty_or_not_finite_is_reported) {
    const double fillings[] = {0, NAN, INFINITY};
    sparse m = draw(1, _i % 3);
    for (int e = 0; e < m.count; e++)
        if (m.rows[e] == 17 || m.columns[e] == 17) m.values[e] = fillings[_i / 3];
    bk_frontal *frontal = create(&m);
    ck_assert_int_eq(factor(frontal, &m), -1);
    bk_frontal_destroy(&frontal);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, solution_and_inertia_match_the_dense_ones, 0, 30);
    tcase_add_loop_test(tests, inertia_survives_bad_scaling, 0, 12);
    tcase_add_loop_test(tests, a_row_that_is_empty_or_not_finite_is_reported, 0, 9);
}
