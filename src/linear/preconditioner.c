/* The boundary system's unknowns are q, the multipliers of the kept end conditions, and for each
 * stretch its end multiplier l and its end state y (for a phase's last stretch that is x^b). Its
 * rows for a stretch that starts from zeta are
 *
 *     zeta:  P zeta + M' l + p,     l:  M zeta - Gram l + m - y,     y:  -l - penalty * y. */
#include "linear/preconditioner.h"

#include "base/agree.h"
#include "base/error.h"
#include "linear/frontal.h"
#include "transcription/operator.h"

#include <stdlib.h>
#include <string.h>

/* Where a stretch's unknowns and matrix entries start. */
typedef struct {
    int start, multiplier, end, entry;
} stretch;

struct bk_preconditioner {
    bk_arena arena;
    const bk_system *system;
    bk_riccati *riccati; /* for each piece of a phase */
    stretch *stretches;  /* BK_LANES for each span */
    int *first_stretch;  /* for each phase, and one past the last */
    int size, multipliers, entry_count, first_end_entry;
    int *groups, *rows, *columns;
    double *values, *x; /* values ends with the count of negative pivots; x with the border's rhs */
    bk_frontal *frontal;
};

/* Visits entries in one fixed order: to count them, to list their places, or to fill them. */
typedef struct {
    int next;
    int *rows, *columns;
    double *values;
} cursor;

static void put(cursor *c, int row, int column, double value) {
    if (c->rows) {
        c->rows[c->next] = row;
        c->columns[c->next] = column;
    }
    if (c->values) c->values[c->next] = value;
    c->next++;
}

static const bk_stage *stage_of(const bk_preconditioner *pc, int span) {
    return &pc->system->program->stages[pc->system->spans[span].phase];
}

static int zeta_index(const bk_stage *s, const stretch *t, int j) {
    return j < s->nx ? t->start + j : s->block->statics[j - s->nx];
}

static void put_stretch(cursor *c, const bk_stage *s, const stretch *t, const bk_riccati *r,
                        int lane) {
    const int nx = s->nx, nz = nx + s->np;
    for (int i = 0; i < nz; i++)
        for (int j = 0; j <= i; j++)
            put(c, zeta_index(s, t, i), zeta_index(s, t, j), r ? r->P[i * nz + j][lane] : 0);
    for (int i = 0; i < nx; i++) {
        for (int j = 0; j < nz; j++)
            put(c, t->multiplier + i, zeta_index(s, t, j), r ? r->M[i * nz + j][lane] : 0);
        for (int j = 0; j <= i; j++)
            put(c, t->multiplier + i, t->multiplier + j, r ? -r->gram[i * nx + j][lane] : 0);
        put(c, t->multiplier + i, t->end + i, -1);
        put(c, t->end + i, t->end + i, -BK_END_PENALTY);
    }
}

static void put_ends(cursor *c, const bk_system *system, const bk_piece *piece) {
    const bk_stage *s = &system->program->stages[system->model->phase_count];
    const bk_derivatives *d = &s->all;
    for (int i = 0; i < s->np; i++) put(c, i, i, system->inertia_shift);
    for (int e = 0; e < d->hessian_count; e++)
        put(c, d->hessian_row[e], d->hessian_column[e], piece ? piece->hessian[e][0] : 0);
    for (int r = 0; r < s->kept; r++) {
        put(c, s->np + r, s->np + r, piece ? -piece->metric[r][0] : 0);
        for (int e = d->start[r]; e < d->start[r + 1]; e++)
            put(c, s->np + r, d->column[e], piece ? -piece->jacobian[e][0] : 0);
    }
}

static void put_pattern(bk_preconditioner *pc, cursor c) {
    for (int t = 0; t < pc->system->span_count * BK_LANES; t++) {
        pc->stretches[t].entry = c.next;
        put_stretch(&c, stage_of(pc, t / BK_LANES), &pc->stretches[t], NULL, 0);
    }
    pc->first_end_entry = c.next;
    put_ends(&c, pc->system, NULL);
    pc->entry_count = c.next;
}

static void number_unknowns(bk_preconditioner *pc) {
    const bk_system *system = pc->system;
    const bk_model *model = system->model;
    pc->multipliers = system->program->stages[model->phase_count].kept;
    pc->size = model->q_count + pc->multipliers;
    for (int k = 0; k <= model->phase_count; k++)
        pc->first_stretch[k] = system->first_span[k] * BK_LANES;
    for (int k = 0; k < model->phase_count; k++) {
        const bk_block *block = &model->blocks[k];
        int start = block->first;
        for (int t = pc->first_stretch[k]; t < pc->first_stretch[k + 1]; t++) {
            const bool last = t + 1 == pc->first_stretch[k + 1];
            const int end = last ? block->last : pc->size + block->state_count;
            pc->stretches[t] = (stretch){.start = start, .multiplier = pc->size, .end = end};
            pc->size += (last ? 1 : 2) * block->state_count;
            pc->multipliers += block->state_count;
            start = end;
        }
    }
}

/* Unknowns leave in the order of time. Stretch t of phase k is group t + k + 1, after one group
 * for the phase's initial state. An end condition leaves with the last of its unknowns, and the
 * parameters leave last. */
static int assign_groups(bk_preconditioner *pc) {
    const bk_model *model = pc->system->model;
    const bk_stage *ends = &pc->system->program->stages[model->phase_count];
    const int final = pc->first_stretch[model->phase_count] + model->phase_count;
    for (int i = 0; i < model->q_count; i++) {
        const int k = model->q[i].phase;
        pc->groups[i] = k < 0 ? final : pc->first_stretch[k + !model->q[i].at_start] + k;
    }
    for (int r = 0; r < ends->kept; r++) {
        int group = -1;
        for (int e = ends->all.start[r]; e < ends->all.start[r + 1]; e++) {
            const int other = pc->groups[ends->all.column[e]];
            if (other < final && other > group) group = other;
        }
        pc->groups[model->q_count + r] = group < 0 ? final : group;
    }
    for (int k = 0; k < model->phase_count; k++)
        for (int t = pc->first_stretch[k]; t < pc->first_stretch[k + 1]; t++)
            for (int i = 0; i < model->blocks[k].state_count; i++)
                pc->groups[pc->stretches[t].multiplier + i] = pc->groups[pc->stretches[t].end + i] =
                    t + k + 1;
    return final + 1;
}

static bool set_up(bk_preconditioner *pc, bk_riccati_kind kind) {
    const bk_system *system = pc->system;
    bk_arena *arena = &pc->arena;
    pc->riccati = BK_NEW(arena, bk_riccati, system->piece_count);
    pc->stretches = BK_NEW(arena, stretch, system->span_count * BK_LANES);
    pc->first_stretch = BK_NEW(arena, int, system->model->phase_count + 1);
    if (arena->failed) return false;
    for (int p = 0; p < system->piece_count; p++)
        if (system->pieces[p].span >= 0)
            bk_riccati_init(&pc->riccati[p], &system->pieces[p], kind, arena);
    number_unknowns(pc);
    put_pattern(pc, (cursor){0});
    pc->groups = BK_NEW(arena, int, pc->size);
    pc->rows = BK_NEW(arena, int, pc->entry_count);
    pc->columns = BK_NEW(arena, int, pc->entry_count);
    pc->values = BK_NEW(arena, double, pc->entry_count + 1);
    pc->x = BK_NEW(arena, double, pc->size + system->border_count);
    if (arena->failed) return false;
    put_pattern(pc, (cursor){.rows = pc->rows, .columns = pc->columns});
    const int group_count = assign_groups(pc);
    pc->frontal = bk_frontal_create(pc->size, pc->groups, group_count, pc->entry_count, pc->rows,
                                    pc->columns);
    return pc->frontal != NULL;
}

bk_status bk_preconditioner_create(const bk_system *system, bk_riccati_kind kind,
                                   bk_preconditioner **out, bk_error *error) {
    bk_preconditioner *pc = *out = calloc(1, sizeof *pc);
    if (pc) pc->system = system;
    const bk_status status =
        bk_agree(system->comm, pc && set_up(pc, kind) ? BK_OK : BK_FAIL_MEMORY(error), error);
    if (status != BK_OK) bk_preconditioner_destroy(out);
    return status;
}

void bk_preconditioner_destroy(bk_preconditioner **preconditioner) {
    if (!*preconditioner) return;
    bk_frontal_destroy(&(*preconditioner)->frontal);
    bk_arena_free(&(*preconditioner)->arena);
    free(*preconditioner);
    *preconditioner = NULL;
}

bk_status bk_preconditioner_factor(bk_preconditioner *pc, bool *convex, bool *regular,
                                   bk_error *error) {
    const bk_system *system = pc->system;
    memset(pc->values, 0, sizeof(double) * (size_t)(pc->entry_count + 1));
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        if (piece->span < 0) {
            put_ends(&(cursor){.next = pc->first_end_entry, .values = pc->values}, system, piece);
            continue;
        }
        pc->values[pc->entry_count] += bk_riccati_factor(&pc->riccati[p], system);
        for (int lane = 0; lane < BK_LANES; lane++) {
            const stretch *t = &pc->stretches[piece->span * BK_LANES + lane];
            put_stretch(&(cursor){.next = t->entry, .values = pc->values}, piece->stage, t,
                        &pc->riccati[p], lane);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, pc->values, pc->entry_count + 1, MPI_DOUBLE, MPI_SUM, system->comm);
    int negatives = 0;
    const bk_status status = bk_frontal_factor(pc->frontal, pc->values, &negatives);
    *regular = negatives >= 0;
    *convex = *regular && negatives + pc->values[pc->entry_count] == pc->multipliers;
    return bk_agree(system->comm, status == BK_OK ? BK_OK : BK_FAIL_MEMORY(error), error);
}

static void post_rhs(bk_preconditioner *pc, const double *rhs) {
    const bk_system *system = pc->system;
    const int q_count = system->model->q_count;
    memset(pc->x, 0, sizeof(double) * (size_t)(pc->size + system->border_count));
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_riccati *r = &pc->riccati[p];
        if (piece->span < 0) {
            const double *border = bk_linear_border(system, rhs);
            for (int i = 0; i < system->border_count; i++)
                pc->x[i < q_count ? i : pc->size + i] += border[i];
            for (int k = 0; k < piece->stage->kept; k++)
                pc->x[q_count + k] = bk_linear_at(piece, rhs, 0)[k][0];
            continue;
        }
        bk_riccati_backward(r, system, rhs);
        for (int lane = 0; lane < BK_LANES; lane++) {
            const stretch *t = &pc->stretches[piece->span * BK_LANES + lane];
            for (int j = 0; j < r->nz; j++) pc->x[zeta_index(piece->stage, t, j)] -= r->p[j][lane];
            for (int i = 0; i < r->nx; i++) pc->x[t->multiplier + i] -= r->m[i][lane];
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, pc->x, pc->size + system->border_count, MPI_DOUBLE, MPI_SUM,
                  system->comm);
}

/* The right-hand side of x^a + w'V - x^b, for phase k. */
static const double *gap_of(const bk_preconditioner *pc, int k) {
    return pc->x + pc->size + pc->system->costate_index[k];
}

/* Starts a phase's first stretch from x^a - gap, by moving that part to the right-hand side. */
static void shift_start(bk_preconditioner *pc, int k, const double *gap) {
    const stretch *t = &pc->stretches[pc->first_stretch[k]];
    const int nx = pc->system->model->blocks[k].state_count;
    for (int e = t->entry; e < t[1].entry; e++)
        for (int mirror = 0; mirror <= (pc->rows[e] != pc->columns[e]); mirror++) {
            const int row = mirror ? pc->columns[e] : pc->rows[e];
            const int i = (mirror ? pc->rows[e] : pc->columns[e]) - t->start;
            if (i >= 0 && i < nx) pc->x[row] += pc->values[e] * gap[i];
        }
}

/* The states are anchored at one end of a phase, so the gap opens at the other. */
static void add_gaps(bk_preconditioner *pc) {
    const bk_system *system = pc->system;
    for (int k = 0; k < system->model->phase_count; k++) {
        const stretch *last = &pc->stretches[pc->first_stretch[k + 1] - 1];
        const double *gap = gap_of(pc, k);
        if (system->form.state_from_end) {
            shift_start(pc, k, gap);
            continue;
        }
        for (int i = 0; i < system->model->blocks[k].state_count; i++) {
            pc->x[last->multiplier + i] += gap[i];
            pc->x[last->end + i] += BK_END_PENALTY * gap[i];
        }
    }
}

static void write_ends(const bk_preconditioner *pc, const bk_piece *piece, const double *rhs,
                       double *solution) {
    const bk_system *system = pc->system;
    const bk_model *model = system->model;
    const bk_stage *ends = piece->stage;
    double *border = bk_linear_border(system, solution);
    memcpy(border, pc->x, sizeof *border * (size_t)model->q_count);
    for (int k = 0; k < ends->kept; k++)
        bk_linear_at(piece, solution, 0)[k] = (bk_vec){pc->x[model->q_count + k]};
    for (int k = 0; k < model->phase_count; k++) {
        const stretch *last = &pc->stretches[pc->first_stretch[k + 1] - 1];
        const double *gap = gap_of(pc, k);
        for (int i = 0; i < model->blocks[k].state_count; i++) {
            const double end = pc->x[last->end + i] + (system->form.state_from_end ? 0 : gap[i]);
            border[system->costate_index[k] + i] =
                system->form.costate_from_start
                    ? bk_linear_border(system, rhs)[model->blocks[k].first + i]
                    : pc->x[last->multiplier + i] + BK_END_PENALTY * end;
        }
    }
    /* The row of x^a gives lambda^a: what the end conditions leave of its right-hand side. */
    for (int e = pc->first_end_entry; system->form.costate_from_start && e < pc->entry_count; e++)
        for (int mirror = 0; mirror <= (pc->rows[e] != pc->columns[e]); mirror++) {
            const int row = mirror ? pc->columns[e] : pc->rows[e];
            if (row >= model->q_count || !model->q[row].at_start) continue;
            const int k = model->q[row].phase;
            border[system->costate_index[k] + row - model->blocks[k].first] -=
                pc->values[e] * pc->x[mirror ? pc->rows[e] : pc->columns[e]];
        }
}

void bk_preconditioner_apply(bk_preconditioner *pc, const double *rhs, double *solution) {
    const bk_system *system = pc->system;
    post_rhs(pc, rhs);
    add_gaps(pc);
    bk_frontal_solve(pc->frontal, pc->x);
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_riccati *r = &pc->riccati[p];
        if (piece->span < 0) {
            write_ends(pc, piece, rhs, solution);
            continue;
        }
        for (int lane = 0; lane < BK_LANES; lane++) {
            const int index = piece->span * BK_LANES + lane;
            const stretch *t = &pc->stretches[index];
            const bool shifted =
                system->form.state_from_end && index == pc->first_stretch[piece->phase];
            for (int j = 0; j < r->nz; j++)
                r->start[j][lane] = pc->x[zeta_index(piece->stage, t, j)];
            for (int i = 0; i < r->nx; i++) {
                r->multiplier[i][lane] = pc->x[t->multiplier + i];
                if (shifted) r->start[i][lane] -= gap_of(pc, piece->phase)[i];
            }
        }
        bk_riccati_forward(r, system, rhs, solution);
    }
}
