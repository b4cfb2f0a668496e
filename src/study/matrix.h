/* Each figure but Lagrange's belongs to a symmetric matrix that is cheap to multiply by: delta to
 * W B^b + B^T W, and the condition of a matrix A to A A^T, whose own condition is its square. */
#ifndef BK_STUDY_MATRIX_H
#define BK_STUDY_MATRIX_H

#include <birkhoff/study.h>

typedef struct {
    bk_grid *grid;
    bk_study_figure figure;
    int size;
    double *work; /* size values */
} bk_study_matrix;

/* y = the matrix times x. They may not overlap. */
void bk_study_multiply(const bk_study_matrix *matrix, const double *x, double *y);
/* The condition of A from the extreme eigenvalues of A A^T. */
double bk_condition_from_spectrum(double least, double most);

/* The two ways to a figure. Each works at any degree, time and memory allowing. */
bk_status bk_study_dense(const bk_study_matrix *matrix, double *value, bk_error *error);
bk_status bk_study_estimate(const bk_study_matrix *matrix, double *value, bk_error *error);

#endif
