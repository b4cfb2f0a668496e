/* L D L' of a sparse symmetric indefinite matrix, with its inertia. Unknowns are eliminated group
 * by group, so a chain costs time in proportion to its length. An unknown with no stable pivot
 * waits for a later group. Some may be kept out of the elimination, which then leaves a Schur
 * complement on them and on any that are still waiting. */
#ifndef BK_LINEAR_FRONTAL_H
#define BK_LINEAR_FRONTAL_H

#include <birkhoff/status.h>
#include <stdbool.h>

typedef struct bk_frontal bk_frontal;

typedef struct {
    int row, column;
    double value;
} bk_entry;

/* Entry e lies at (rows[e], columns[e]) and its mirror image; repeats add up. Groups run from 0 to
 * group_count - 1, and an unknown of the group group_count is kept. The three arrays must outlive
 * it. NULL when out of memory. */
bk_frontal *bk_frontal_create(int size, const int *groups, int group_count, int entries,
                              const int *rows, const int *columns);
void bk_frontal_destroy(bk_frontal **frontal);
/* *negatives counts the pivots' negative eigenvalues. It is -1 if the matrix is not finite, or is
 * singular with no unknown kept. */
bk_status bk_frontal_factor(bk_frontal *frontal, const double *values, int *negatives);
bool bk_frontal_has_eliminated(const bk_frontal *frontal, int unknown);
/* Entries like the matrix's, which last until the next factorisation. */
const bk_entry *bk_frontal_complement(const bk_frontal *frontal, int *count);
/* The halves of a solve. Between them, the unknowns that are left hold the complement's right-hand
 * side, which the caller replaces by its solution. */
void bk_frontal_forward(const bk_frontal *frontal, double *x);
void bk_frontal_backward(const bk_frontal *frontal, double *x);

#endif
