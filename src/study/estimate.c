/* Figures from products alone. */
#include "base/error.h"
#include "study/matrix.h"

#include <lapacke.h>
#include <math.h>
#include <petscksp.h>
#include <stdlib.h>
#include <string.h>

/* Conjugate gradients run the Lanczos process, whose extreme Ritz values we want. B is compact, so
 * all but a few eigenvalues crowd at 1; by the time the residual has fallen this far, those few
 * and the edge of the crowd have been found. */
static const double RESIDUAL_FALL = 1e-50;
enum { MAX_STEPS = 500 };

typedef struct {
    Mat shell;
    Vec right, solution;
    KSP ksp;
} lanczos;

static PetscErrorCode multiply(Mat shell, Vec x, Vec y) {
    const bk_study_matrix *matrix = NULL;
    const PetscScalar *in = NULL;
    PetscScalar *out = NULL;
    PetscCall(MatShellGetContext(shell, (void *)&matrix));
    PetscCall(VecGetArrayRead(x, &in));
    PetscCall(VecGetArrayWrite(y, &out));
    bk_study_multiply(matrix, in, out);
    PetscCall(VecRestoreArrayRead(x, &in));
    return VecRestoreArrayWrite(y, &out);
}

static PetscErrorCode set_up(const bk_study_matrix *matrix, lanczos *run) {
    const PetscInt size = matrix->size;
    PC preconditioner = NULL;
    PetscCall(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, (void *)matrix, &run->shell));
    PetscCall(MatShellSetOperation(run->shell, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(MatCreateVecs(run->shell, &run->solution, &run->right));
    PetscCall(VecSetRandom(run->right, NULL)); /* with PETSc's fixed seed */
    PetscCall(VecShift(run->right, -0.5));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &run->ksp));
    PetscCall(KSPSetOperators(run->ksp, run->shell, run->shell));
    PetscCall(KSPSetType(run->ksp, KSPCG));
    PetscCall(KSPGetPC(run->ksp, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCNONE));
    PetscCall(KSPSetTolerances(run->ksp, RESIDUAL_FALL, 0, 1 / RESIDUAL_FALL, MAX_STEPS));
    return KSPSetComputeSingularValues(run->ksp, PETSC_TRUE);
}

static PetscErrorCode find_spectrum(const lanczos *run, double *least, double *most) {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscCall(KSPSolve(run->ksp, run->right, run->solution));
    PetscCall(KSPGetConvergedReason(run->ksp, &reason));
    if (reason <= 0) return PETSC_ERR_NOT_CONVERGED;
    return KSPComputeExtremeSingularValues(run->ksp, most, least);
}

static bk_status estimate_condition(const bk_study_matrix *matrix, double *value, bk_error *error) {
    PetscBool running = PETSC_FALSE;
    if (PetscInitialized(&running) || !running)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "an estimate needs PETSc; call bk_initialize first");
    lanczos run = {0};
    double least = 0, most = 0;
    PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
    PetscErrorCode code = set_up(matrix, &run);
    if (!code) code = find_spectrum(&run, &least, &most);
    KSPDestroy(&run.ksp);
    VecDestroy(&run.right);
    VecDestroy(&run.solution);
    MatDestroy(&run.shell);
    PetscPopErrorHandler();
    if (!code) {
        *value = bk_condition_from_spectrum(least, most);
        return BK_OK;
    }
    const char *cause = NULL;
    PetscErrorMessage(code, &cause, NULL);
    return BK_FAIL(error, code == PETSC_ERR_MEM ? BK_ERR_MEMORY : BK_ERR_LIBRARY,
                   "no estimate at degree %d: %s", matrix->size - 1,
                   cause ? cause : "PETSc failed");
}

/* LAPACK's estimate of a 1-norm (Hager and Higham), which is the largest row sum by symmetry. */
static bk_status estimate_norm(const bk_study_matrix *matrix, double *value, bk_error *error) {
    const size_t size = (size_t)matrix->size;
    double *x = calloc(3 * size, sizeof *x);
    lapack_int *signs = calloc(size, sizeof *signs), wanted = 0, state[3] = {0};
    const bk_status status = x && signs ? BK_OK : BK_FAIL_MEMORY(error);
    while (status == BK_OK) {
        LAPACKE_dlacn2_work(matrix->size, x + size, x, signs, value, &wanted, state);
        if (!wanted) break;
        bk_study_multiply(matrix, x, x + 2 * size);
        memcpy(x, x + 2 * size, size * sizeof *x);
    }
    free(x);
    free(signs);
    return status;
}

bk_status bk_study_estimate(const bk_study_matrix *matrix, double *value, bk_error *error) {
    *value = NAN;
    if (matrix->figure == BK_FIGURE_LAGRANGE) return BK_OK;
    if (matrix->figure == BK_FIGURE_DELTA) return estimate_norm(matrix, value, error);
    return estimate_condition(matrix, value, error);
}
