#include "base/petsc_calls.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/petsc.h"

static PetscErrorCode note_failure(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *message,
                                   void *context) {
    (void)comm, (void)line, (void)file;
    if (type == PETSC_ERROR_INITIAL)
        bk_error_format(context, "PETSc, in %s: %s", function, message ? message : "failed");
    return code;
}

void bk_petsc_catch(bk_error *failure) { (void)PetscPushErrorHandler(note_failure, failure); }

void bk_petsc_release(void) { (void)PetscPopErrorHandler(); }

bk_status bk_petsc_conclude(MPI_Comm comm, PetscErrorCode code, bk_status kind,
                            const bk_error *failure, bk_error *error) {
    bk_petsc_release();
    const bk_status status =
        code ? BK_FAIL(error, code == PETSC_ERR_MEM ? BK_ERR_MEMORY : kind, "%s", failure->message)
             : BK_OK;
    return bk_agree(comm, status, error);
}

PetscErrorCode bk_petsc_take_options(KSP ksp) {
    PetscCall(KSPSetOptionsPrefix(ksp, bk_petsc_prefix()));
    /* KSPSetFromOptions would leak its own strings on refusing an unknown type. */
    char type[256];
    PetscBool typed = PETSC_FALSE;
    PetscCall(
        PetscOptionsGetString(NULL, bk_petsc_prefix(), "-ksp_type", type, sizeof type, &typed));
    if (typed) PetscCall(KSPSetType(ksp, type));
    return KSPSetFromOptions(ksp);
}
