#include "linear/krylov.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "base/petsc.h"
#include "base/petsc_calls.h"
#include "base/reduce.h"
#include "linear/form_weights.h"
#include "linear/preconditioner.h"
#include "transcription/operator.h"

struct bk_krylov {
    bk_arena arena;
    bk_system *system;
    bk_krylov_tuning *tuning;
    bk_riccati_kind kind, wanted;
    bk_preconditioner *preconditioner;
    double *arrays[BK_VECTOR_COUNT];
    Vec vectors[BK_VECTOR_COUNT];
    double *scaled_input, *scaled_residual; /* only once a scaled form has needed them */
    Mat matrix;
    KSP ksp;
    PetscBool tolerance_given;
    bool has_solved;
    double first_norm, last_norm;
    bk_error failure;
};

void bk_krylov_multiply(bk_krylov *krylov, const double *in, double *out) {
    bk_system *system = krylov->system;
    if (!bk_form_is_scaled(system->form)) {
        bk_kkt_multiply(system, in, out);
        return;
    }
    bk_kkt_scale(system, BK_TO_COSTATES, in, krylov->scaled_input);
    bk_kkt_multiply(system, krylov->scaled_input, out);
    bk_kkt_scale(system, BK_SCALE_ROWS, out, out);
}

void bk_krylov_invert_roughly(bk_krylov *krylov, const double *in, double *out) {
    const bk_system *system = krylov->system;
    if (!bk_form_is_scaled(system->form)) {
        bk_preconditioner_apply(krylov->preconditioner, in, out);
        return;
    }
    bk_kkt_scale(system, BK_UNSCALE_ROWS, in, krylov->scaled_input);
    bk_preconditioner_apply(krylov->preconditioner, krylov->scaled_input, out);
    bk_kkt_scale(system, BK_FROM_COSTATES, out, out);
}

static PetscErrorCode apply(void (*map)(bk_krylov *, const double *, double *), bk_krylov *krylov,
                            Vec in, Vec out) {
    const PetscScalar *x = NULL;
    PetscScalar *y = NULL;
    PetscCall(VecGetArrayRead(in, &x));
    PetscCall(VecGetArrayWrite(out, &y));
    map(krylov, x, y);
    PetscCall(VecRestoreArrayWrite(out, &y));
    return VecRestoreArrayRead(in, &x);
}

static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    bk_krylov *krylov = NULL;
    PetscCall(MatShellGetContext(matrix, &krylov));
    return apply(bk_krylov_multiply, krylov, in, out);
}

static PetscErrorCode precondition(PC pc, Vec in, Vec out) {
    bk_krylov *krylov = NULL;
    PetscCall(PCShellGetContext(pc, &krylov));
    return apply(bk_krylov_invert_roughly, krylov, in, out);
}

static PetscErrorCode note_norm(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
    (void)ksp;
    bk_krylov *krylov = context;
    if (iteration == 0) krylov->first_norm = norm;
    krylov->last_norm = norm;
    return 0;
}

static bk_status conclude(bk_krylov *krylov, PetscErrorCode code, bk_status kind, bk_error *error) {
    return bk_petsc_conclude(krylov->system->comm, code, kind, &krylov->failure, error);
}

static PetscErrorCode build_objects(bk_krylov *krylov) {
    MPI_Comm comm = krylov->system->comm;
    const PetscInt size = (PetscInt)bk_linear_count(krylov->system);
    for (int v = 0; v < BK_VECTOR_COUNT; v++)
        PetscCall(VecCreateMPIWithArray(comm, 1, size, PETSC_DECIDE, krylov->arrays[v],
                                        &krylov->vectors[v]));
    PetscCall(MatCreateShell(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, krylov,
                             &krylov->matrix));
    PetscCall(MatShellSetManageScalingShifts(krylov->matrix));
    PetscCall(MatShellSetOperation(krylov->matrix, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(KSPCreate(comm, &krylov->ksp));
    return KSPSetOperators(krylov->ksp, krylov->matrix, krylov->matrix);
}

/* Left-preconditioned, since the raw residual is badly scaled. The product is then near the
 * identity, so Gram-Schmidt needs its second pass, and asking would only cost an all-reduce. */
static PetscErrorCode use_gmres(bk_krylov *krylov, KSP ksp, PetscInt restart, PetscInt most) {
    PC pc = NULL;
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, restart));
#if PETSC_VERSION_GE(3, 26, 0)
    PetscCall(
        KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS));
#else
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
#endif
    PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, 1e-24, PETSC_DEFAULT, most));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetName(pc, "Riccati recursion on the cell rule"));
    PetscCall(PCShellSetContext(pc, krylov));
    return PCShellSetApply(pc, precondition);
}

/* PETSc clears the square of the restart on each mesh, which a small problem would feel. */
static PetscErrorCode choose_method(bk_krylov *krylov) {
    KSP ksp = krylov->ksp;
    PetscCall(use_gmres(krylov, ksp, BK_KRYLOV_RESTART, BK_MOST_KRYLOV));
    PetscCall(KSPMonitorSet(ksp, note_norm, krylov, NULL));
    PetscCall(PetscOptionsHasName(NULL, bk_petsc_prefix(), "-ksp_rtol", &krylov->tolerance_given));
    return bk_petsc_take_options(ksp);
}

static bk_status set_up(bk_krylov *krylov, bk_error *error) {
    const bk_system *system = krylov->system;
    for (int v = 0; v < BK_VECTOR_COUNT; v++)
        krylov->arrays[v] = BK_NEW(&krylov->arena, double, bk_linear_count(system));
    double size = (double)bk_linear_count(system), scratch = 0;
    bk_reduce(system->comm, 1, 0, &size, &scratch);
    if (size > (double)PETSC_MAX_INT)
        return BK_FAIL(error, BK_ERR_INPUT, "%.0f unknowns need a PETSc with 64-bit indices", size);
    BK_TRY(bk_agree(system->comm, krylov->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error));

    bk_petsc_catch(&krylov->failure);
    BK_TRY(conclude(krylov, build_objects(krylov), BK_ERR_LIBRARY, error));
    bk_petsc_catch(&krylov->failure);
    return conclude(krylov, choose_method(krylov), BK_ERR_INPUT, error);
}

bk_status bk_krylov_create(bk_system *system, bk_krylov_tuning *tuning, bk_krylov **out,
                           bk_error *error) {
    bk_krylov *krylov = *out = calloc(1, sizeof *krylov);
    bk_status status = bk_agree(system->comm, krylov ? BK_OK : BK_FAIL_MEMORY(error), error);
    if (status == BK_OK) {
        krylov->system = system;
        krylov->tuning = tuning;
        memset(tuning->counts, 0, sizeof tuning->counts);
        status = set_up(krylov, error);
    }
    if (status != BK_OK) bk_krylov_destroy(out);
    return status;
}

void bk_krylov_destroy(bk_krylov **krylov) {
    if (!*krylov) return;
    (void)KSPDestroy(&(*krylov)->ksp);
    (void)MatDestroy(&(*krylov)->matrix);
    for (int v = 0; v < BK_VECTOR_COUNT; v++) (void)VecDestroy(&(*krylov)->vectors[v]);
    bk_preconditioner_destroy(&(*krylov)->preconditioner);
    bk_arena_free(&(*krylov)->arena);
    free(*krylov);
    *krylov = NULL;
}

double *bk_krylov_vector(bk_krylov *krylov, bk_vector vector) { return krylov->arrays[vector]; }

static bk_status make_room_to_scale(bk_krylov *krylov, bk_error *error) {
    const bk_system *system = krylov->system;
    if (krylov->scaled_input || !bk_form_is_scaled(system->form)) return BK_OK;
    krylov->scaled_input = BK_NEW(&krylov->arena, double, bk_linear_count(system));
    krylov->scaled_residual = BK_NEW(&krylov->arena, double, bk_linear_count(system));
    return bk_agree(system->comm, krylov->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

/* Floats cannot hold the barrier terms of constraints on the states beside the rest of a value. */
static bool may_be_compact(const bk_krylov *krylov) {
    const bk_system *system = krylov->system;
    for (int k = 0; k < system->model->phase_count; k++)
        if (system->program->stages[k].kept) return false;
    return system->minimised && bk_mesh_is_large(system->mesh);
}

bk_status bk_krylov_prepare(bk_krylov *krylov, bool *convex, bool *regular, bk_error *error) {
    BK_TRY(make_room_to_scale(krylov, error));
    krylov->wanted.elastic = krylov->system->elasticity > 0;
    const int chosen = krylov->system->form.cell_rule ? 0 : krylov->tuning->chosen;
    krylov->wanted.fourth_order = chosen & 1;
    krylov->wanted.ripple = chosen & 2;
    krylov->wanted.compact = may_be_compact(krylov);
    if (!krylov->preconditioner ||
        memcmp(&krylov->kind, &krylov->wanted, sizeof krylov->kind) != 0) {
        bk_preconditioner_destroy(&krylov->preconditioner);
        krylov->kind = krylov->wanted;
        BK_TRY(
            bk_preconditioner_create(krylov->system, krylov->kind, &krylov->preconditioner, error));
    }
    return bk_preconditioner_factor(krylov->preconditioner, convex, regular, error);
}

void bk_krylov_release(bk_krylov *krylov) { bk_preconditioner_destroy(&krylov->preconditioner); }

void bk_krylov_precondition(bk_krylov *krylov, bk_vector solution) {
    bk_preconditioner_apply(krylov->preconditioner, krylov->arrays[BK_RESIDUAL],
                            krylov->arrays[solution]);
}

/* The residual is written directly, so PETSc must forget any norm that it remembers. */
static PetscErrorCode forget_norm(Vec vector) {
    PetscScalar *written = NULL;
    PetscCall(VecGetArray(vector, &written));
    return VecRestoreArray(vector, &written);
}

/* PETSc sees the form's own right-hand side and unknowns, and the caller sees neither. */
static PetscErrorCode solve_scaled(bk_krylov *krylov, bk_vector solution) {
    const bk_system *system = krylov->system;
    Vec residual = krylov->vectors[BK_RESIDUAL];
    bk_kkt_scale(system, BK_SCALE_ROWS, krylov->arrays[BK_RESIDUAL], krylov->scaled_residual);
    PetscCall(VecPlaceArray(residual, krylov->scaled_residual));
    PetscCall(KSPSolve(krylov->ksp, residual, krylov->vectors[solution]));
    bk_kkt_scale(system, BK_TO_COSTATES, krylov->arrays[solution], krylov->arrays[solution]);
    return VecResetArray(residual);
}

static PetscErrorCode run(bk_krylov *krylov, double tolerance, bk_vector solution,
                          PetscInt *iterations) {
    if (!krylov->tolerance_given)
        PetscCall(
            KSPSetTolerances(krylov->ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(forget_norm(krylov->vectors[BK_RESIDUAL]));
    PetscCall(bk_form_is_scaled(krylov->system->form)
                  ? solve_scaled(krylov, solution)
                  : KSPSolve(krylov->ksp, krylov->vectors[BK_RESIDUAL], krylov->vectors[solution]));
    return KSPGetIterationNumber(krylov->ksp, iterations);
}

/* While solves are slow, the next uses the kind that did best, or one not yet tried. */
static void retune(bk_krylov_tuning *tuning, int iterations) {
    tuning->counts[tuning->chosen] = iterations;
    for (int kind = 0; iterations > BK_SLOW_KRYLOV && kind < 4; kind++)
        if ((kind & tuning->required) == tuning->required &&
            1.2 * tuning->counts[kind] < tuning->counts[tuning->chosen])
            tuning->chosen = kind;
}

bk_status bk_krylov_solve(bk_krylov *krylov, double tolerance, bk_vector solution,
                          bk_krylov_report *report, bk_error *error) {
    PetscInt iterations = 0;
    krylov->first_norm = krylov->last_norm = 0;
    bk_petsc_catch(&krylov->failure);
    const PetscErrorCode code = run(krylov, tolerance, solution, &iterations);
    if (solution == BK_NEWTON && !krylov->system->form.cell_rule)
        retune(krylov->tuning, (int)iterations);
    *report = (bk_krylov_report){(int)iterations, krylov->last_norm / (krylov->first_norm + 1e-12)};
    /* What fails on one rank alone, such as a viewer's file, does so the first time. */
    if (krylov->has_solved && !code) {
        bk_petsc_release();
        return BK_OK;
    }
    krylov->has_solved = true;
    return conclude(krylov, code, BK_ERR_LIBRARY, error);
}

static PetscErrorCode probe(bk_krylov *krylov, bool preconditioned, double tolerance, int most,
                            KSP *ksp, bk_krylov_probing *found) {
    PC pc = NULL;
    PetscInt iterations = 0;
    PetscReal largest = 0, least = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscCall(KSPCreate(krylov->system->comm, ksp));
    PetscCall(KSPSetOperators(*ksp, krylov->matrix, krylov->matrix));
    PetscCall(use_gmres(krylov, *ksp, most, most));
    PetscCall(KSPSetTolerances(*ksp, tolerance, 0, PETSC_DEFAULT, most));
    PetscCall(KSPGetPC(*ksp, &pc));
    if (!preconditioned) PetscCall(PCSetType(pc, PCNONE));
    PetscCall(KSPSetComputeSingularValues(*ksp, PETSC_TRUE));
    PetscCall(forget_norm(krylov->vectors[BK_RESIDUAL]));
    PetscCall(KSPSolve(*ksp, krylov->vectors[BK_RESIDUAL], krylov->vectors[BK_NEWTON]));
    PetscCall(KSPGetIterationNumber(*ksp, &iterations));
    PetscCall(KSPGetConvergedReason(*ksp, &reason));
    PetscCall(KSPComputeExtremeSingularValues(*ksp, &largest, &least));
    *found = (bk_krylov_probing){(int)iterations, reason > 0, largest / least};
    return 0;
}

bk_status bk_krylov_probe(bk_krylov *krylov, bool preconditioned, double tolerance, int most,
                          bk_krylov_probing *found, bk_error *error) {
    KSP ksp = NULL;
    bk_petsc_catch(&krylov->failure);
    const PetscErrorCode code = probe(krylov, preconditioned, tolerance, most, &ksp, found);
    (void)KSPDestroy(&ksp);
    return conclude(krylov, code, BK_ERR_LIBRARY, error);
}
