/* Newton's equation, solved by a PETSc Krylov method on a matrix shell. */
#ifndef BK_LINEAR_KRYLOV_H
#define BK_LINEAR_KRYLOV_H

#include "transcription/system.h"

typedef struct bk_krylov bk_krylov;

/* Vectors that the solver keeps. */
typedef enum { BK_RESIDUAL, BK_NEWTON, BK_CORRECTION, BK_VECTOR_COUNT } bk_vector;

typedef struct {
    int iterations;
    double reduction; /* of the preconditioned residual; not finite if the solve broke down */
} bk_krylov_report;

/* Which refinements of the preconditioner are in use, as bits: fourth order, ripple. It starts as
 * zeros, and passes from one mesh to the next. */
typedef struct {
    int chosen, counts[4];
    int required; /* bits that no trial leaves out */
} bk_krylov_tuning;

/* All collective. */
bk_status bk_krylov_create(bk_system *system, bk_krylov_tuning *tuning, bk_krylov **out,
                           bk_error *error);
void bk_krylov_destroy(bk_krylov **krylov);
double *bk_krylov_vector(bk_krylov *krylov, bk_vector vector);
/* Factors the preconditioner at the present linearisation; see bk_preconditioner_factor. */
bk_status bk_krylov_prepare(bk_krylov *krylov, bool *convex, bool *regular, bk_error *error);
/* Frees the factors until the next bk_krylov_prepare. */
void bk_krylov_release(bk_krylov *krylov);
/* solution = the preconditioner applied to the residual */
void bk_krylov_precondition(bk_krylov *krylov, bk_vector solution);
/* Solves K solution = residual, to a relative tolerance unless PETSc's options set one. */
bk_status bk_krylov_solve(bk_krylov *krylov, double tolerance, bk_vector solution,
                          bk_krylov_report *report, bk_error *error);

/* What PETSc sees, in the form's own rows and unknowns (see scaling.h): the matrix, and the
 * preconditioner. Both need bk_krylov_prepare. */
void bk_krylov_multiply(bk_krylov *krylov, const double *in, double *out);
void bk_krylov_invert_roughly(bk_krylov *krylov, const double *in, double *out);

typedef struct {
    int iterations;
    bool converged;
    double condition; /* of the Hessenberg matrix, which is at most that of the system */
} bk_krylov_probing;

/* Runs GMRES with no restart, taking the residual vector as the form's own right-hand side. */
bk_status bk_krylov_probe(bk_krylov *krylov, bool preconditioned, double tolerance, int most,
                          bk_krylov_probing *found, bk_error *error);

#endif
