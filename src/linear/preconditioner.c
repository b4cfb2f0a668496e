/* The boundary system's unknowns are q, the multipliers of the kept end conditions, and for each
 * stretch its end multiplier l and its end state y (for a phase's last stretch that is x^b). Its
 * rows for a stretch that starts from zeta are
 *
 *     zeta:  P zeta + M' l + p,     l:  M zeta - Gram l + m - y,     y:  -l - penalty * y.
 *
 * Every rank numbers first what all have: q, the end conditions' multipliers, and the last l of
 * each phase. The unknowns of its own stretches follow. */
#include "linear/preconditioner.h"

#include "base/agree.h"
#include "base/error.h"
#include "linear/frontal_tree.h"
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
    bk_riccati *riccati;                                 /* for each piece of a phase */
    stretch *stretches;                                  /* BK_LANES for each piece */
    int size, multipliers, entry_count, first_end_entry; /* multipliers counts those of all ranks */
    bk_shared_unknown *unknowns;
    int *rows, *columns;
    double *values, *x; /* x ends with the border's rhs */
    bk_frontal_tree *tree;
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

static const bk_stage *ends_of(const bk_system *system) {
    return &system->program->stages[system->model->phase_count];
}

static int last_multiplier(const bk_system *system, int phase) {
    return ends_of(system)->kept + system->costate_index[phase];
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
    const bk_stage *s = ends_of(system);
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
    const bk_system *system = pc->system;
    for (int t = 0; t < system->piece_count * BK_LANES; t++) {
        const bk_piece *piece = &system->pieces[t / BK_LANES];
        pc->stretches[t].entry = c.next;
        if (piece->span >= 0) put_stretch(&c, piece->stage, &pc->stretches[t], NULL, 0);
    }
    pc->first_end_entry = c.next;
    if (system->rank == 0) put_ends(&c, system, NULL);
    pc->entry_count = c.next;
}

/* Unknowns leave in the order of time. Stretch t of phase k is group t + k + 1, after one group
 * for the phase's initial state. An end condition leaves with the last of its unknowns, and the
 * parameters leave last. */
static void list_common_unknowns(bk_preconditioner *pc) {
    const bk_system *system = pc->system;
    const bk_model *model = system->model;
    const bk_stage *ends = ends_of(system);
    const int final = system->span_count * BK_LANES + model->phase_count;
    int ranks = 1;
    MPI_Comm_size(system->comm, &ranks);
    bk_shared_unknown *u = pc->unknowns;
    pc->size = system->border_count + ends->kept;
    for (int i = 0; i < pc->size; i++) u[i] = (bk_shared_unknown){i, final, 0, ranks - 1};
    for (int i = 0; i < model->q_count; i++) {
        const int k = model->q[i].phase;
        if (k >= 0) u[i].group = system->first_span[k + !model->q[i].at_start] * BK_LANES + k;
    }
    for (int r = 0; r < ends->kept; r++) {
        int group = -1;
        for (int e = ends->all.start[r]; e < ends->all.start[r + 1]; e++) {
            const int other = u[ends->all.column[e]].group;
            if (other < final && other > group) group = other;
        }
        if (group >= 0) u[model->q_count + r].group = group;
    }
    pc->multipliers = ends->kept;
    for (int k = 0; k < model->phase_count; k++) {
        const int nx = model->blocks[k].state_count, end = system->first_span[k + 1] * BK_LANES;
        for (int i = 0; i < nx; i++) u[last_multiplier(system, k) + i].group = end + k;
        pc->multipliers += nx * (end - system->first_span[k] * BK_LANES);
    }
}

/* Lists l or y of stretch t, counted over all ranks, and gives its place. The y at the end of a
 * span is also the next span's start. */
static int list_unknowns(bk_preconditioner *pc, const bk_piece *piece, int t, bool is_end) {
    const bk_system *system = pc->system;
    const int place = pc->size, common = system->border_count + ends_of(system)->kept;
    for (int i = 0; i < piece->stage->nx; i++)
        pc->unknowns[pc->size++] = (bk_shared_unknown){
            common + (2 * t + is_end) * system->widest + i, t + piece->phase + 1,
            system->spans[t / BK_LANES].rank, system->spans[(t + is_end) / BK_LANES].rank};
    return place;
}

static void list_stretches(bk_preconditioner *pc, const bk_piece *piece, stretch *stretches) {
    const bk_block *block = piece->stage->block;
    const int *spans = pc->system->first_span + piece->phase, first = piece->span * BK_LANES;
    int start = piece->span == spans[0] ? block->first : list_unknowns(pc, piece, first - 1, true);
    for (int t = first; t < first + BK_LANES; t++) {
        const bool last = t + 1 == spans[1] * BK_LANES;
        stretch *s = &stretches[t - first];
        s->start = start;
        s->multiplier =
            last ? last_multiplier(pc->system, piece->phase) : list_unknowns(pc, piece, t, false);
        start = s->end = last ? block->last : list_unknowns(pc, piece, t, true);
    }
}

static bool set_up(bk_preconditioner *pc, bk_riccati_kind kind) {
    const bk_system *system = pc->system;
    bk_arena *arena = &pc->arena;
    pc->riccati = BK_NEW(arena, bk_riccati, system->piece_count);
    pc->stretches = BK_NEW(arena, stretch, system->piece_count * BK_LANES);
    pc->unknowns = BK_NEW(arena, bk_shared_unknown,
                          system->border_count + ends_of(system)->kept +
                              system->piece_count * (2 * BK_LANES + 1) * system->widest);
    if (arena->failed) return false;
    list_common_unknowns(pc);
    for (int p = 0; p < system->piece_count; p++) {
        if (system->pieces[p].span < 0) continue;
        bk_riccati_init(&pc->riccati[p], &system->pieces[p], kind, arena);
        list_stretches(pc, &system->pieces[p], &pc->stretches[p * BK_LANES]);
    }
    put_pattern(pc, (cursor){0});
    pc->rows = BK_NEW(arena, int, pc->entry_count);
    pc->columns = BK_NEW(arena, int, pc->entry_count);
    pc->values = BK_NEW(arena, double, pc->entry_count);
    pc->x = BK_NEW(arena, double, pc->size + system->border_count);
    if (arena->failed) return false;
    put_pattern(pc, (cursor){.rows = pc->rows, .columns = pc->columns});
    pc->tree = bk_frontal_tree_create(system->comm, pc->size, pc->unknowns, pc->entry_count,
                                      pc->rows, pc->columns);
    return pc->tree != NULL;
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
    bk_frontal_tree_destroy(&(*preconditioner)->tree);
    bk_arena_free(&(*preconditioner)->arena);
    free(*preconditioner);
    *preconditioner = NULL;
}

bk_status bk_preconditioner_factor(bk_preconditioner *pc, bool *convex, bool *regular,
                                   bk_error *error) {
    const bk_system *system = pc->system;
    double negatives = 0;
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        if (piece->span < 0) {
            put_ends(&(cursor){.next = pc->first_end_entry, .values = pc->values}, system, piece);
            continue;
        }
        negatives += bk_riccati_factor(&pc->riccati[p], system);
        for (int lane = 0; lane < BK_LANES; lane++) {
            const stretch *t = &pc->stretches[p * BK_LANES + lane];
            put_stretch(&(cursor){.next = t->entry, .values = pc->values}, piece->stage, t,
                        &pc->riccati[p], lane);
        }
    }
    const bk_status status = bk_frontal_tree_factor(pc->tree, pc->values, &negatives);
    *regular = negatives != -1;
    *convex = negatives == pc->multipliers;
    return status == BK_OK ? BK_OK : BK_FAIL_MEMORY(error);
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
            const stretch *t = &pc->stretches[p * BK_LANES + lane];
            for (int j = 0; j < r->nz; j++) pc->x[zeta_index(piece->stage, t, j)] -= r->p[j][lane];
            for (int i = 0; i < r->nx; i++) pc->x[t->multiplier + i] -= r->m[i][lane];
        }
    }
}

/* The right-hand side of x^a + w'V - x^b, for phase k. */
static const double *gap_of(const bk_preconditioner *pc, int k) {
    return pc->x + pc->size + pc->system->costate_index[k];
}

static bool starts_phase(const bk_system *system, const bk_piece *piece) {
    return piece->span == system->first_span[piece->phase];
}

/* Starts a phase's first stretch from x^a - gap, by moving that part to the right-hand side. */
static void shift_start(bk_preconditioner *pc, const stretch *t, int nx, const double *gap) {
    for (int e = t->entry; e < t[1].entry; e++)
        for (int mirror = 0; mirror <= (pc->rows[e] != pc->columns[e]); mirror++) {
            const int row = mirror ? pc->columns[e] : pc->rows[e];
            const int i = (mirror ? pc->rows[e] : pc->columns[e]) - t->start;
            if (i >= 0 && i < nx) pc->x[row] += pc->values[e] * gap[i];
        }
}

/* The states are anchored at one end of a phase, so the gap opens at the other. Rank 0 has it. */
static void add_gaps(bk_preconditioner *pc) {
    const bk_system *system = pc->system;
    if (system->form.state_from_end) {
        MPI_Bcast(pc->x + pc->size, system->border_count, MPI_DOUBLE, 0, system->comm);
        for (int p = 0; p < system->piece_count; p++) {
            const bk_piece *piece = &system->pieces[p];
            if (starts_phase(system, piece))
                shift_start(pc, &pc->stretches[p * BK_LANES], piece->stage->nx,
                            gap_of(pc, piece->phase));
        }
        return;
    }
    for (int k = 0; system->rank == 0 && k < system->model->phase_count; k++) {
        const bk_block *block = &system->model->blocks[k];
        for (int i = 0; i < block->state_count; i++) {
            pc->x[last_multiplier(system, k) + i] += gap_of(pc, k)[i];
            pc->x[block->last + i] += BK_END_PENALTY * gap_of(pc, k)[i];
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
        const double *gap = gap_of(pc, k);
        for (int i = 0; i < model->blocks[k].state_count; i++) {
            const double end =
                pc->x[model->blocks[k].last + i] + (system->form.state_from_end ? 0 : gap[i]);
            border[system->costate_index[k] + i] =
                system->form.costate_from_start
                    ? bk_linear_border(system, rhs)[model->blocks[k].first + i]
                    : pc->x[last_multiplier(system, k) + i] + BK_END_PENALTY * end;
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
    bk_frontal_tree_solve(pc->tree, pc->x);
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_riccati *r = &pc->riccati[p];
        if (piece->span < 0) {
            write_ends(pc, piece, rhs, solution);
            continue;
        }
        for (int lane = 0; lane < BK_LANES; lane++) {
            const stretch *t = &pc->stretches[p * BK_LANES + lane];
            const bool shifted =
                system->form.state_from_end && !lane && starts_phase(system, piece);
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
