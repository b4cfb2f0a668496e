/* What the ranks compute together, against what one can compute alone. */
#include "../support.h"
#include "base/reduce.h"
#include "linear/frontal_tree.h"

#include <lapacke.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { MOST_RANKS = 8, LINK = 5, COMMON = 4, SIZE = COMMON + 2 * LINK * MOST_RANKS + LINK };
enum { OWN = COMMON + 3 * LINK, MOST_ENTRIES = OWN * OWN };

static int rank, ranks;
static MPI_Comm comm;

/* The first so many ranks take part, so that one launch tries every size of tree. */
static bool join(int count) {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank < count ? 0 : MPI_UNDEFINED, rank, &comm);
    if (comm != MPI_COMM_NULL) MPI_Comm_size(comm, &ranks);
    return comm != MPI_COMM_NULL;
}

START_TEST(sums_and_maxima_take_in_each_rank_once) {
    if (!join(_i)) return;
    double values[] = {ldexp(1, rank), -rank, rank % 3}, before = NAN, after = NAN, scratch[3];
    double total = values[0];
    bk_reduce(comm, 1, 2, values, scratch);
    ck_assert_double_eq(values[0], ldexp(1, ranks) - 1);
    ck_assert_double_eq(values[1], 0);
    ck_assert_double_eq(values[2], fmin(ranks - 1, 2));
    bk_scan(comm, 1, &total, &before, &after, scratch);
    ck_assert_double_eq(total, ldexp(1, ranks) - 1);
    ck_assert_double_eq(before, ldexp(1, rank) - 1);
    ck_assert_double_eq(after, ldexp(1, ranks) - ldexp(2, rank));
    MPI_Comm_free(&comm);
}
END_TEST

/* A rank has the common unknowns, and three links of a chain: it shares the outer two. */
typedef struct {
    int count, rows[MOST_ENTRIES], columns[MOST_ENTRIES];
    bk_shared_unknown unknowns[OWN];
    double values[MOST_ENTRIES], x[OWN];
} part;

/* With `hollow`, a middle link has no entry within itself, so it must wait for a later join. */
static void draw(part *p, int owner, bool hollow) {
    uint64_t seed = (uint64_t)owner;
    p->count = 0;
    for (int i = 0; i < OWN; i++) {
        const int link = (i - COMMON) / LINK, first = owner - (link == 0),
                  last = owner + (link == 2);
        p->unknowns[i] =
            i < COMMON ? (bk_shared_unknown){i, i ? SIZE : 0, 0, ranks - 1}
                       : (bk_shared_unknown){i + 2 * LINK * owner, link + 2 * owner + 1,
                                             first < 0 ? 0 : first, last < ranks ? last : owner};
        p->x[i] = random_uniform(&seed);
        for (int j = 0; j <= i; j++) {
            if (hollow && link == 1 && j >= COMMON + LINK) continue;
            p->rows[p->count] = i;
            p->columns[p->count] = j;
            p->values[p->count++] = random_uniform(&seed);
        }
    }
}

/* Solves the sum of all parts by LAPACK, and counts its negative eigenvalues. */
static int solve_densely(bool hollow, double *x) {
    static double dense[SIZE * SIZE], copy[SIZE * SIZE];
    static part p;
    const int n = COMMON + 2 * LINK * ranks + LINK;
    memset(dense, 0, sizeof dense);
    for (int owner = 0; owner < ranks; owner++) {
        draw(&p, owner, hollow);
        for (int i = 0; i < OWN; i++) x[p.unknowns[i].key] += p.x[i];
        for (int e = 0; e < p.count; e++) {
            const int i = p.unknowns[p.rows[e]].key, j = p.unknowns[p.columns[e]].key;
            dense[j * n + i] = dense[i * n + j] += p.values[e];
        }
    }
    double eigenvalues[SIZE];
    lapack_int pivots[SIZE];
    memcpy(copy, dense, sizeof dense);
    ck_assert_int_eq(LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', n, copy, n, eigenvalues), 0);
    ck_assert_int_eq(LAPACKE_dgesv(LAPACK_COL_MAJOR, n, 1, dense, n, pivots, x, n), 0);
    int count = 0;
    for (int i = 0; i < n; i++) count += eigenvalues[i] < 0;
    return count;
}

static double factor(bk_frontal_tree *tree, const part *p, double negatives) {
    ck_assert_int_eq(bk_frontal_tree_factor(tree, p->values, &negatives), BK_OK);
    return negatives;
}

START_TEST(the_tree_gives_the_dense_solution_and_inertia) {
    if (!join(_i / 2 + 1)) return;
    static part p;
    double wanted[SIZE] = {0}, size = 0;
    const int negatives = solve_densely(_i % 2, wanted);
    draw(&p, rank, _i % 2);
    bk_frontal_tree *tree =
        bk_frontal_tree_create(comm, OWN, p.unknowns, p.count, p.rows, p.columns);
    ck_assert_ptr_nonnull(tree);

    /* A fault on one rank reaches all, and leaves no trace in the next factorisation. */
    const double sound = p.values[0];
    if (rank == ranks - 1) p.values[0] = NAN;
    ck_assert_double_eq(factor(tree, &p, 0), -1);
    p.values[0] = sound;

    ck_assert_double_eq(factor(tree, &p, 100), negatives + 100 * ranks);
    bk_frontal_tree_solve(tree, p.x);
    for (int i = 0; i < SIZE; i++) size = fmax(size, fabs(wanted[i]));
    for (int i = 0; i < OWN; i++)
        ck_assert_double_eq_tol(p.x[i], wanted[p.unknowns[i].key], 1e-9 * size);

    for (int e = 0; e < p.count && rank == ranks - 1; e++)
        if (p.rows[e] == COMMON + LINK || p.columns[e] == COMMON + LINK) p.values[e] = 0;
    ck_assert_double_eq(factor(tree, &p, 0), -1);
    bk_frontal_tree_destroy(&tree);
    MPI_Comm_free(&comm);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, sums_and_maxima_take_in_each_rank_once, 1, MOST_RANKS + 1);
    tcase_add_loop_test(tests, the_tree_gives_the_dense_solution_and_inertia, 0, 2 * MOST_RANKS);
}
