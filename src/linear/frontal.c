#include "linear/frontal.h"

#include "base/arena.h"
#include "base/vec.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The places of unknowns that are not in the front. */
enum { OUTSIDE = -1, ELIMINATED = -2 };

/* One or two unknowns, eliminated together. */
typedef struct {
    int first, second; /* second is -1 for a single one */
    double inverse[3]; /* of the pivot block: 11, 12, 22 */
    size_t start;      /* of its links */
    int count;
} pivot;

/* A row of L. */
typedef struct {
    int unknown;
    double first, second;
} link;

struct bk_frontal {
    bk_arena arena;
    int size, group_count, pivot_count;
    const int *groups, *rows, *columns;
    int *entry_start, *entry_order; /* entries by the earlier group of their two unknowns */
    int *place, *member;            /* from unknown to place in the front, and back */
    pivot *pivots;
    link *links;
    size_t link_count, link_room;
    double *front;  /* room by room, of which `used` rows and columns count */
    int room, used; /* the room is whole vectors */
    double *pivot_rows[2];
    bk_entry *complement;
    int complement_count, complement_room;
};

bk_frontal *bk_frontal_create(int size, const int *groups, int group_count, int entries,
                              const int *rows, const int *columns) {
    bk_frontal *f = malloc(sizeof *f);
    if (!f) return NULL;
    *f = (bk_frontal){.size = size,
                      .group_count = group_count,
                      .groups = groups,
                      .rows = rows,
                      .columns = columns};
    f->entry_start = BK_NEW(&f->arena, int, group_count + 3);
    f->entry_order = BK_NEW(&f->arena, int, entries);
    f->place = BK_NEW(&f->arena, int, size);
    f->member = BK_NEW(&f->arena, int, size);
    f->pivots = BK_NEW(&f->arena, pivot, size);
    for (int i = 0; i < 2; i++) f->pivot_rows[i] = BK_NEW(&f->arena, double, size + BK_LANES);
    if (f->arena.failed) {
        bk_frontal_destroy(&f);
        return NULL;
    }
    for (int pass = 0; pass < 2; pass++) {
        for (int e = 0; e < entries; e++) {
            const int a = groups[rows[e]], b = groups[columns[e]], group = a < b ? a : b;
            if (pass == 0)
                f->entry_start[group + 2]++;
            else
                f->entry_order[f->entry_start[group + 1]++] = e;
        }
        for (int g = 0; pass == 0 && g <= group_count; g++)
            f->entry_start[g + 2] += f->entry_start[g + 1];
    }
    return f;
}

void bk_frontal_destroy(bk_frontal **frontal) {
    if (!*frontal) return;
    free((*frontal)->links);
    free((*frontal)->front);
    free((*frontal)->complement);
    bk_arena_free(&(*frontal)->arena);
    free(*frontal);
    *frontal = NULL;
}

static double *row_of(const bk_frontal *f, int i) { return f->front + (size_t)i * (size_t)f->room; }

static bool admit(bk_frontal *f, int unknown) {
    if (f->place[unknown] >= 0) return true;
    if (f->used == f->room) {
        const size_t room = 2 * (size_t)f->room + 24;
        double *front = calloc(room * room, sizeof *front);
        if (!front) return false;
        for (int i = 0; i < f->used; i++)
            memcpy(front + (size_t)i * room, row_of(f, i), sizeof *front * (size_t)f->used);
        free(f->front);
        f->front = front;
        f->room = (int)room;
    }
    const int k = f->place[unknown] = f->used++;
    f->member[k] = unknown;
    for (int i = 0; i <= k; i++) row_of(f, k)[i] = row_of(f, i)[k] = 0;
    return true;
}

/* Drops place i from the front, and moves the last there. */
BK_INLINE void retire(bk_frontal *f, int i) {
    const int last = --f->used, unknown = f->member[i];
    double *row = row_of(f, i);
    const double *moved = row_of(f, last);
    for (int j = 0; j < last && i < last; j++) row_of(f, j)[i] = row[j] = moved[j == i ? last : j];
    f->pivot_rows[0][i] = f->pivot_rows[0][last];
    f->pivot_rows[1][i] = f->pivot_rows[1][last];
    f->member[i] = f->member[last];
    f->place[f->member[i]] = i;
    f->place[unknown] = ELIMINATED;
}

BK_INLINE bool eliminate(bk_frontal *f, pivot p) {
    if (f->link_count + (size_t)f->used > f->link_room) {
        const size_t room = 2 * (f->link_room + (size_t)f->used);
        link *links = realloc(f->links, sizeof *links * room);
        if (!links) return false;
        f->links = links;
        f->link_room = room;
    }
    double *u = f->pivot_rows[0], *v = f->pivot_rows[1];
    memcpy(u, row_of(f, f->place[p.first]), sizeof *u * (size_t)f->used);
    memcpy(v, row_of(f, f->place[p.second < 0 ? p.first : p.second]), sizeof *v * (size_t)f->used);
    if (p.second >= 0) retire(f, f->place[p.second]);
    retire(f, f->place[p.first]);
    const int n = f->used;
    p.start = f->link_count;
    for (int i = 0; i < n; i++) {
        if (u[i] == 0 && v[i] == 0) continue;
        const link l = {f->member[i], p.inverse[0] * u[i] + p.inverse[1] * v[i],
                        p.inverse[1] * u[i] + p.inverse[2] * v[i]};
        double *row = row_of(f, i);
        /* Whole vectors: what lies beyond the front is cleared before it is used. */
        for (int j = 0; j < n; j += BK_LANES)
            *(bk_vec *)(row + j) -= l.first * bk_load(u + j) + l.second * bk_load(v + j);
        f->links[p.start + (size_t)p.count++] = l;
    }
    f->link_count += (size_t)p.count;
    f->pivots[f->pivot_count++] = p;
    return true;
}

/* The largest entry of row i outside columns i and skip. */
BK_INLINE double largest(const bk_frontal *f, int i, int skip) {
    const double *row = row_of(f, i);
    const bk_vec zero = bk_splat(0), half = bk_splat(0.5);
    bk_vec most = zero, column = bk_load((const double[]){0, 1, 2, 3, 4, 5, 6, 7});
    for (int j = 0; j < f->used; j += BK_LANES, column += BK_LANES) {
        const bk_vec away =
            bk_vmin(bk_vmin(bk_vabs(column - (double)i), bk_vabs(column - (double)skip)),
                    (double)f->used - column);
        most = bk_vmax(bk_if_less(half, away, bk_vabs(bk_load(row + j)), zero), most);
    }
    return bk_lane_max(most);
}

/* A pivot at place i, alone or with a partner of a finished group, that keeps L below `growth`. */
BK_INLINE bool try_pivot(const bk_frontal *f, int i, int group, double growth, pivot *p) {
    const double *row = row_of(f, i);
    if (row[i] != 0 && fabs(row[i]) * growth >= largest(f, i, i)) {
        *p = (pivot){.first = f->member[i], .second = -1, .inverse = {1 / row[i]}};
        return true;
    }
    int k = -1;
    for (int j = 0; j < f->used; j++)
        if (j != i && f->groups[f->member[j]] <= group && (k < 0 || fabs(row[j]) > fabs(row[k])))
            k = j;
    if (k < 0) return false;
    const double a = row[i], b = row[k], c = row_of(f, k)[k], det = a * c - b * b;
    const double rest_i = largest(f, i, k), rest_k = largest(f, k, i);
    if (!(fabs(det) > 0.1 * b * b && fabs(c) * rest_i + fabs(b) * rest_k <= growth * fabs(det) &&
          fabs(b) * rest_i + fabs(a) * rest_k <= growth * fabs(det)))
        return false;
    *p = (pivot){
        .first = f->member[i], .second = f->member[k], .inverse = {c / det, -b / det, a / det}};
    return true;
}

static int negatives_of(const pivot *p) {
    if (p->second < 0) return p->inverse[0] < 0;
    if (p->inverse[0] * p->inverse[2] < p->inverse[1] * p->inverse[1]) return 1;
    return p->inverse[0] < 0 ? 2 : 0;
}

/* Eliminates what it can, and gives the number of unknowns left waiting, or -1 for no memory. */
BK_KERNEL static int eliminate_ready(bk_frontal *f, int group, double growth, int *negatives) {
    for (;;) {
        int waiting = 0;
        const int before = f->used;
        for (int i = f->used - 1; i >= 0; i--) {
            pivot p;
            if (i >= f->used || f->groups[f->member[i]] > group) continue;
            if (!try_pivot(f, i, group, growth, &p)) {
                waiting++;
                continue;
            }
            if (!eliminate(f, p)) return -1;
            *negatives += negatives_of(&p);
        }
        if (f->used == before) return waiting;
    }
}

static bool leave(bk_frontal *f, bk_entry entry) {
    if (entry.value == 0) return true;
    if (f->complement_count == f->complement_room) {
        const int room = 2 * f->complement_room + 512;
        bk_entry *complement = realloc(f->complement, sizeof entry * (size_t)room);
        if (!complement) return false;
        f->complement = complement;
        f->complement_room = room;
    }
    f->complement[f->complement_count++] = entry;
    return true;
}

/* A front with no member of a later group has no more pivots to give. It moves to the complement,
 * so that a run of phases does not pile up in it. */
static bool clear_spent_front(bk_frontal *f, int group) {
    for (int i = 0; i < f->used; i++)
        if (f->groups[f->member[i]] > group && f->groups[f->member[i]] < f->group_count)
            return true;
    for (int i = 0; i < f->used; i++) {
        f->place[f->member[i]] = OUTSIDE;
        for (int j = 0; j <= i; j++)
            if (!leave(f, (bk_entry){f->member[i], f->member[j], row_of(f, i)[j]})) return false;
    }
    f->used = 0;
    return true;
}

static bool is_singular(const bk_frontal *f) {
    bool has_left = false, keeps = false;
    for (int i = 0; i < f->size; i++) {
        has_left |= f->place[i] != ELIMINATED;
        keeps |= f->groups[i] == f->group_count;
    }
    return has_left && !keeps;
}

bk_status bk_frontal_factor(bk_frontal *f, const double *values, int *negatives) {
    enum { MOST_WAITING = 96 };
    f->used = f->pivot_count = f->complement_count = *negatives = 0;
    f->link_count = 0;
    for (int i = 0; i < f->size; i++) f->place[i] = OUTSIDE;
    bool finite = true;
    for (int group = 0; group < f->group_count && finite; group++) {
        for (int k = f->entry_start[group]; k < f->entry_start[group + 1]; k++) {
            const int e = f->entry_order[k];
            if (values[e] == 0) continue;
            if (!admit(f, f->rows[e]) || !admit(f, f->columns[e])) return BK_ERR_MEMORY;
            const int i = f->place[f->rows[e]], j = f->place[f->columns[e]];
            row_of(f, j)[i] = row_of(f, i)[j] += values[e];
            finite &= isfinite(values[e]) != 0;
        }
        int waiting = eliminate_ready(f, group, 1e3, negatives);
        if (waiting > MOST_WAITING) waiting = eliminate_ready(f, group, 1e8, negatives);
        if (waiting < 0 || !clear_spent_front(f, group)) return BK_ERR_MEMORY;
    }
    for (int k = f->entry_start[f->group_count]; k < f->entry_start[f->group_count + 1]; k++) {
        const int e = f->entry_order[k];
        if (!leave(f, (bk_entry){f->rows[e], f->columns[e], values[e]})) return BK_ERR_MEMORY;
    }
    if (!finite || is_singular(f)) *negatives = -1;
    return BK_OK;
}

bool bk_frontal_has_eliminated(const bk_frontal *f, int unknown) {
    return f->place[unknown] == ELIMINATED;
}

const bk_entry *bk_frontal_complement(const bk_frontal *f, int *count) {
    *count = f->complement_count;
    return f->complement;
}

void bk_frontal_forward(const bk_frontal *f, double *x) {
    for (const pivot *p = f->pivots; p < f->pivots + f->pivot_count; p++) {
        const double a = x[p->first], b = p->second < 0 ? 0 : x[p->second];
        for (const link *l = f->links + p->start; l < f->links + p->start + p->count; l++)
            x[l->unknown] -= l->first * a + l->second * b;
        x[p->first] = p->inverse[0] * a + p->inverse[1] * b;
        if (p->second >= 0) x[p->second] = p->inverse[1] * a + p->inverse[2] * b;
    }
}

void bk_frontal_backward(const bk_frontal *f, double *x) {
    for (int k = f->pivot_count - 1; k >= 0; k--) {
        const pivot *p = &f->pivots[k];
        double a = 0, b = 0;
        for (const link *l = f->links + p->start; l < f->links + p->start + p->count; l++) {
            a += l->first * x[l->unknown];
            b += l->second * x[l->unknown];
        }
        x[p->first] -= a;
        if (p->second >= 0) x[p->second] -= b;
    }
}
