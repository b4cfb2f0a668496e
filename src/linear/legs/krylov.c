#include "linear/legs/krylov.h"

#include "base/agree.h"
#include "base/arena.h"
#include "base/error.h"
#include "base/parameters.h"
#include "base/petsc_calls.h"

/* PETSc's vectors hold each rank's own legs, and on the last rank the last end and the border. */
typedef struct {
    const bk_flow *flow;
    const bk_extremal *extremal;
    bk_leg_riccati *riccati;
    double *in, *out; /* whole vectors */
    int *counts, *offsets, rank;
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

static void multiply_whole(shell *s) {
    const bk_extremal *e = s->extremal;
    int first = 0, end = 0;
    bk_own_legs(e, &first, &end);
    for (int k = first; k < end; k++) {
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
}

static void precondition_whole(shell *s) { bk_leg_riccati_solve(s->riccati, s->in, s->out); }

static PetscErrorCode gather(const shell *s, Vec vector, double *whole) {
    const PetscScalar *own = NULL;
    PetscCall(VecGetArrayRead(vector, &own));
    MPI_Allgatherv(own, s->counts[s->rank], MPI_DOUBLE, whole, s->counts, s->offsets, MPI_DOUBLE,
                   s->extremal->comm);
    return VecRestoreArrayRead(vector, &own);
}

static PetscErrorCode scatter(const shell *s, const double *whole, Vec vector) {
    PetscScalar *own = NULL;
    PetscCall(VecGetArrayWrite(vector, &own));
    for (int i = 0; i < s->counts[s->rank]; i++) own[i] = whole[s->offsets[s->rank] + i];
    return VecRestoreArrayWrite(vector, &own);
}

static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    shell *s = NULL;
    PetscCall(MatShellGetContext(matrix, &s));
    PetscCall(gather(s, in, s->in));
    multiply_whole(s);
    return scatter(s, s->out, out);
}

static PetscErrorCode precondition(PC pc, Vec in, Vec out) {
    shell *s = NULL;
    PetscCall(PCShellGetContext(pc, &s));
    PetscCall(gather(s, in, s->in));
    precondition_whole(s);
    return scatter(s, s->out, out);
}

/* On the left, the preconditioner makes the residual an error of the step, whatever its rows'
 * units. */
static PetscErrorCode build(shell *s) {
    MPI_Comm comm = s->extremal->comm;
    const PetscInt own = s->counts[s->rank];
    PC pc = NULL;
    PetscCall(MatCreateShell(comm, own, own, PETSC_DETERMINE, PETSC_DETERMINE, s, &s->matrix));
    PetscCall(MatShellSetOperation(s->matrix, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(MatCreateVecs(s->matrix, &s->solution, &s->residual));
    PetscCall(KSPCreate(comm, &s->ksp));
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
    PetscCall(scatter(s, residual, s->residual));
    PetscCall(KSPSolve(s->ksp, s->residual, s->solution));
    PetscCall(KSPGetIterationNumber(s->ksp, &count));
    *iterations = (int)count;
    return gather(s, s->solution, solution);
}

static bk_status solve(shell *s, const double *residual, double *solution, int *iterations,
                       bk_error *error) {
    bk_petsc_catch(&s->failure);
    PetscErrorCode code = build(s);
    const bool is_input = !code && (code = bk_petsc_take_options(s->ksp));
    if (!code) code = run(s, residual, solution, iterations);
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
    int size = 1;
    MPI_Comm_size(extremal->comm, &size);
    bk_arena arena = {0};
    shell s = {flow,
               extremal,
               riccati,
               BK_NEW(&arena, double, length),
               BK_NEW(&arena, double, length),
               BK_NEW(&arena, int, size),
               .offsets = BK_NEW(&arena, int, size)};
    MPI_Comm_rank(extremal->comm, &s.rank);
    bk_status status =
        bk_agree(extremal->comm, arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    for (int rank = size - 1; rank >= 0 && status == BK_OK; rank--) {
        s.offsets[rank] = BK_CANONICAL * bk_first_leg(extremal, rank);
        s.counts[rank] = (rank + 1 < size ? s.offsets[rank + 1] : length) - s.offsets[rank];
    }
    if (status == BK_OK) status = solve(&s, residual, solution, iterations, error);
    bk_arena_free(&arena);
    return status;
}
