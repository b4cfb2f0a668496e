#include "linear/legs/krylov.h"

#include "base/arena.h"
#include "base/error.h"
#include "base/lone.h"
#include "base/parameters.h"
#include "base/petsc_calls.h"

/* The vectors are short, so rank 0 runs GMRES on them whole. All ranks share each product. */
typedef struct {
    const bk_flow *flow;
    const bk_extremal *extremal;
    bk_leg_riccati *riccati;
    int length;
    double *in, *out;
    Mat matrix;
    Vec residual, solution;
    KSP ksp;
    bk_error failure;
} shell;

static void add_ends(const bk_leg_riccati *r, const double *in, double *out) {
    const bk_boundary *b = &r->boundary;
    const double *last = in + (size_t)r->count * BK_CANONICAL, *border = last + BK_CANONICAL;
    double *rows = out + bk_border_offset(r);
    for (int row = 0; row < b->count; row++) {
        rows[row] = 0;
        for (int c = 0; c < b->count; c++)
            rows[row] += (b->corner[row][c] + r->shift[row][c]) * border[c];
    }
    for (int i = 0; i < BK_ORDER; i++) {
        out[i] = in[i];
        out[BK_ORDER + i] = last[BK_ORDER + i];
        for (int j = 0; j < BK_ORDER; j++) out[BK_ORDER + i] -= b->hessian[i][j] * last[j];
        for (int c = 0; c < b->count; c++) {
            out[BK_ORDER + i] -= b->coupling[i][c] * border[c];
            rows[c] += b->coupling[i][c] * last[i];
        }
        for (int z = 0; z < b->free_count; z++) {
            out[i] -= b->start[i][z] * border[z];
            rows[z] += b->start[i][z] * in[BK_ORDER + i];
        }
    }
}

/* Collective. Forms the product if rank 0 wants one, and tells whether it did. */
static bool share_product(shell *s, int is_wanted) {
    const bk_extremal *e = s->extremal;
    (void)MPI_Bcast(&is_wanted, 1, MPI_INT, 0, e->comm);
    if (!is_wanted) return false;
    (void)MPI_Bcast(s->in, s->length, MPI_DOUBLE, 0, e->comm);
    for (int k = 0; k < e->count; k++) {
        if (!bk_owns_leg(e, k)) continue;
        const double *next = s->in + (size_t)(k + 1) * BK_CANONICAL;
        double *row = s->out + (size_t)(k + 1) * BK_CANONICAL;
        memcpy(row, next - BK_CANONICAL, BK_CANONICAL * sizeof *row);
        bk_leg_tangent(s->flow, &e->legs[k], &e->arcs, row);
        for (int i = 0; i < BK_CANONICAL; i++) row[i] = next[i] - row[i];
        for (int i = 0; i < BK_ORDER; i++)
            for (int j = 0; j < BK_ORDER; j++)
                row[BK_ORDER + i] += s->riccati->factors[k].damping[i][j] * next[j];
    }
    bk_share_legs(e, s->out + BK_CANONICAL, BK_CANONICAL * sizeof *s->out);
    add_ends(s->riccati, s->in, s->out);
    return true;
}

static PetscErrorCode take(const shell *s, Vec vector, double *values) {
    const PetscScalar *array = NULL;
    PetscCall(VecGetArrayRead(vector, &array));
    memcpy(values, array, (size_t)s->length * sizeof *values);
    return VecRestoreArrayRead(vector, &array);
}

static PetscErrorCode give(const shell *s, const double *values, Vec vector) {
    PetscScalar *array = NULL;
    PetscCall(VecGetArrayWrite(vector, &array));
    memcpy(array, values, (size_t)s->length * sizeof *values);
    return VecRestoreArrayWrite(vector, &array);
}

static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    shell *s = NULL;
    PetscCall(MatShellGetContext(matrix, &s));
    PetscCall(take(s, in, s->in));
    share_product(s, true);
    return give(s, s->out, out);
}

static PetscErrorCode precondition(PC pc, Vec in, Vec out) {
    shell *s = NULL;
    PetscCall(PCShellGetContext(pc, &s));
    PetscCall(take(s, in, s->in));
    bk_leg_riccati_solve(s->riccati, s->in, s->out);
    return give(s, s->out, out);
}

/* On the left, the preconditioner makes the residual an error of the step, whatever its rows'
 * units. */
static PetscErrorCode build(shell *s) {
    const PetscInt n = s->length;
    PC pc = NULL;
    PetscCall(MatCreateShell(MPI_COMM_SELF, n, n, n, n, s, &s->matrix));
    PetscCall(MatShellSetOperation(s->matrix, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(MatCreateVecs(s->matrix, &s->solution, &s->residual));
    PetscCall(KSPCreate(MPI_COMM_SELF, &s->ksp));
    PetscCall(KSPSetOperators(s->ksp, s->matrix, s->matrix));
    PetscCall(KSPSetType(s->ksp, KSPGMRES));
    PetscCall(KSPSetTolerances(s->ksp, BK_LEG_KRYLOV_ACCURACY, 0, PETSC_DEFAULT,
                               BK_LEG_KRYLOV_ITERATIONS));
    PetscCall(KSPGetPC(s->ksp, &pc));
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetContext(pc, s));
    return PCShellSetApply(pc, precondition);
}

static PetscErrorCode run(shell *s, const double *residual, double *solution, int *iterations) {
    PetscInt count = 0;
    PetscCall(give(s, residual, s->residual));
    PetscCall(KSPSolve(s->ksp, s->residual, s->solution));
    PetscCall(KSPGetIterationNumber(s->ksp, &count));
    *iterations = (int)count;
    return take(s, s->solution, solution);
}

static bk_status solve(shell *s, const double *residual, double *solution, int *iterations,
                       bk_error *error) {
    bk_petsc_catch(&s->failure);
    PetscErrorCode code = build(s);
    const bool is_input = !code && (code = bk_petsc_take_options(s->ksp));
    if (!code && bk_lone_or_rank(s->extremal->comm) == 0)
        code = run(s, residual, solution, iterations);
    while (share_product(s, false)) continue;
    (void)MPI_Bcast(solution, s->length, MPI_DOUBLE, 0, s->extremal->comm);
    (void)KSPDestroy(&s->ksp);
    (void)VecDestroy(&s->residual);
    (void)VecDestroy(&s->solution);
    (void)MatDestroy(&s->matrix);
    return bk_petsc_conclude(s->extremal->comm, code, is_input ? BK_ERR_INPUT : BK_ERR_LIBRARY,
                             &s->failure, error);
}

bk_status bk_leg_krylov_solve(const bk_flow *flow, const bk_extremal *extremal,
                              bk_leg_riccati *riccati, const double *residual, double *solution,
                              int *iterations, bk_error *error) {
    const int length = (int)bk_border_offset(riccati) + riccati->boundary.count;
    bk_arena arena = {0};
    shell s = {flow,
               extremal,
               riccati,
               length,
               BK_NEW(&arena, double, length),
               .out = BK_NEW(&arena, double, length)};
    bk_status status =
        bk_agree(extremal->comm, arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    if (status == BK_OK) status = solve(&s, residual, solution, iterations, error);
    bk_arena_free(&arena);
    return status;
}
