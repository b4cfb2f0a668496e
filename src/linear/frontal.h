/* L D L' of a sparse symmetric indefinite matrix, with its inertia. Unknowns are eliminated group
 * by group, so a chain costs time in proportion to its length. An unknown with no stable pivot
 * waits for a later group. Every rank gets the same bits from the same values. */
#ifndef BK_LINEAR_FRONTAL_H
#define BK_LINEAR_FRONTAL_H

#include <birkhoff/status.h>

typedef struct bk_frontal bk_frontal;

/* Entry e lies at (rows[e], columns[e]) and its mirror image; repeats add up. Groups run from 0 to
 * group_count - 1. The three arrays must outlive it. NULL when out of memory. */
bk_frontal *bk_frontal_create(int size, const int *groups, int group_count, int entries,
                              const int *rows, const int *columns);
void bk_frontal_destroy(bk_frontal **frontal);
/* *negatives counts the negative eigenvalues, and is -1 if the matrix is singular or not finite. */
bk_status bk_frontal_factor(bk_frontal *frontal, const double *values, int *negatives);
void bk_frontal_solve(const bk_frontal *frontal, double *x);

#endif
