/* L D L' of a sparse symmetric matrix that is the sum of one part from each rank. A rank eliminates
 * the unknowns that only it has. Neighbouring blocks of 1, 2, 4... ranks then join what they have
 * left on the first rank of the two, and eliminate what lies between them. For a chain, a rank's
 * time and bytes grow as the logarithm of the ranks. Each pivot is chosen and counted by one rank,
 * so ranks that round differently cannot disagree. */
#ifndef BK_LINEAR_FRONTAL_TREE_H
#define BK_LINEAR_FRONTAL_TREE_H

#include <birkhoff/status.h>
#include <mpi.h>

typedef struct bk_frontal_tree bk_frontal_tree;

/* Every rank that has an unknown describes it alike. */
typedef struct {
    int key, group;            /* its own number, and its turn in the elimination */
    int first_rank, last_rank; /* no rank outside these has it */
} bk_shared_unknown;

/* Rows and columns index this rank's unknowns, as in bk_frontal_create. The arrays must outlive it.
 * NULL when out of memory. */
bk_frontal_tree *bk_frontal_tree_create(MPI_Comm comm, int size, const bk_shared_unknown *unknowns,
                                        int entries, const int *rows, const int *columns);
void bk_frontal_tree_destroy(bk_frontal_tree **tree);
/* Collective, with the same outcome on all ranks. *negatives comes in as this rank's count of other
 * negative pivots. It leaves as the sum of those and the matrix's, or as -1 if that is singular or
 * not finite. The only failure is lack of memory. */
bk_status bk_frontal_tree_factor(bk_frontal_tree *tree, const double *values, double *negatives);
/* Collective. x comes in as this rank's term of the right-hand side, and leaves as the solution. */
void bk_frontal_tree_solve(const bk_frontal_tree *tree, double *x);

#endif
