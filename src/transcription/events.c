/* Each rank looks at its own nodes of a phase, with a few of its neighbours' on either side. */
#include "transcription/events.h"

#include "base/agree.h"
#include "base/error.h"

#include <stdlib.h>
#include <string.h>

enum { HALO = 16 };

/* One inequality at one node. */
typedef struct {
    double at, from, to; /* the node, and its cell by the weights */
    double slack, multiplier;
    bool at_end; /* of its segment */
} sample;

typedef struct {
    const bk_trajectory *trajectory;
    bk_grid_cache *grids;
    MPI_Comm comm;
    int rank;
    sample *own, *first, *end; /* own nodes, within [first, end) */
    int own_count;
    bk_events found;
} finder;

/* A cone is two inequalities, one for each eigenvalue of its slack; `side` picks one. */
static void take_samples(finder *f, const bk_stage *stage, int phase, int row, int side) {
    const bk_layout at = bk_layout_of(stage);
    const int size = stage->block->rows[row].size;
    sample *out = f->own;
    for (int k = 0; k < f->trajectory->mesh.count; k++) {
        const bk_segment *segment = &f->trajectory->mesh.segments[k];
        bk_grid *grid = NULL;
        if (segment->phase != phase || !segment->values ||
            bk_grid_cache_get(f->grids, segment->degree, &grid, NULL) != BK_OK)
            continue;
        double edge = segment->from;
        for (int i = 0; i <= segment->degree; i++) {
            const double slack = bk_segment_radius(segment, at.s + row, size, i),
                         multiplier = bk_segment_radius(segment, at.z + row, size, i);
            const double width = bk_grid_weights(grid)[i] * (segment->to - segment->from) / 2;
            *out++ = (sample){bk_segment_fraction(segment, bk_grid_nodes(grid)[i]),
                              edge,
                              edge + width,
                              bk_segment_row(segment, at.s + row)[i] + side * slack,
                              bk_segment_row(segment, at.z + row)[i] - side * multiplier,
                              i == 0 || i == segment->degree};
            edge += width;
        }
    }
    f->own_count = (int)(out - f->own);
}

static void exchange_halos(finder *f, int phase) {
    int before = MPI_PROC_NULL, after = MPI_PROC_NULL, received = 0;
    for (int k = 0; k < f->trajectory->mesh.count && f->own_count; k++) {
        const bk_segment *segment = &f->trajectory->mesh.segments[k];
        if (segment->phase != phase) continue;
        if (segment->rank < f->rank) before = segment->rank;
        if (segment->rank > f->rank && after == MPI_PROC_NULL) after = segment->rank;
    }
    const int sent = f->own_count < HALO ? f->own_count : HALO, bytes = (int)sizeof(sample);
    MPI_Status status;
    sample halo[HALO];
    MPI_Sendrecv(f->own + f->own_count - sent, sent * bytes, MPI_BYTE, after, 0, halo, HALO * bytes,
                 MPI_BYTE, before, 0, f->comm, &status);
    MPI_Get_count(&status, MPI_BYTE, &received);
    f->first = f->own - received / bytes;
    memcpy(f->first, halo, (size_t)received);
    MPI_Sendrecv(f->own, sent * bytes, MPI_BYTE, before, 0, f->own + f->own_count, HALO * bytes,
                 MPI_BYTE, after, 0, f->comm, &status);
    MPI_Get_count(&status, MPI_BYTE, &received);
    f->end = f->own + f->own_count + received / bytes;
}

/* +1 where the inequality is clearly active, -1 where it clearly is not. */
static int activity(const sample *s) {
    return s->multiplier > 10 * s->slack ? 1 : s->slack > 10 * s->multiplier ? -1 : 0;
}

/* On a state's boundary arc the polynomial touches the bound at only some of the nodes. */
static int arc_activity(const finder *f, const sample *s) {
    bool before = false, after = false;
    for (int i = 1; i <= 4 && s->slack < 1e-3; i++) {
        before |= s - i >= f->first && activity(s - i) > 0;
        after |= s + i < f->end && activity(s + i) > 0;
    }
    return before && after ? 1 : activity(s);
}

/* The multiplier, continued as a line from the active side. The smoothing holds the controls at a
 * knot, so the multiplier there does not count. */
typedef struct {
    double root, slope; /* NaN and 0 if it does not fall towards the event */
    double reach;       /* from the event, within which the line is trusted */
} line;

static line continue_multiplier(const finder *f, const sample *on, int way, const bk_event *event) {
    while (on - way >= f->first && on - way < f->end && on->at_end) on -= way;
    const sample *inner = on - way;
    if (inner >= f->first && inner < f->end && inner->at_end) inner -= way;
    if (inner >= f->first && inner < f->end && inner->at_end) inner -= way;
    if (inner < f->first || inner >= f->end || inner->multiplier <= on->multiplier)
        return (line){.root = NAN};
    const double slope = (on->multiplier - inner->multiplier) / (on->at - inner->at);
    return (line){on->at - on->multiplier / slope, fabs(slope),
                  fmax(3 * event->spacing, 1.5 * fabs(on->at - event->at))};
}

/* Where the slack jumps, a node that takes a value between the two sides stands for a switch within
 * its cell: the switch lies where it keeps the slack's integral. */
static void locate_jump(const finder *f, const sample *on, const sample *off, bk_event *event) {
    const int way = off > on ? 1 : -1;
    const sample *last = off + 2 * way, *far = last + 4 * way;
    if (far < f->first || far >= f->end) return;
    double at[2] = {0, 0}, level[2] = {0, 0}, mass = 0;
    for (int i = 0; i < 4; i++) {
        const sample *s = last + (i + 1) * way;
        if (activity(s) >= 0) return;
        at[i / 2] += s->at / 2;
        level[i / 2] += s->slack / 2;
    }
    const double slope = (level[1] - level[0]) / (at[1] - at[0]);
    const double height = level[0] + slope * (event->at - at[0]);
    event->jumps = height > 0.01 && height > 0.4 * level[0];
    bool between = false;
    for (const sample *s = on; s != last + way; s += way) {
        mass += (s->to - s->from) * s->slack;
        between |= s->slack > 0.002 * height &&
                   fabs(s->slack - level[0] - slope * (s->at - at[0])) > 0.002 * height;
    }
    const double edge = way > 0 ? last->to : last->from;
    for (int round = 0; round < 4 && event->jumps && between; round++)
        event->at = edge - way * mass / (level[0] + slope * ((edge + event->at) / 2 - at[0]));
}

static void note(finder *f, const sample *left, const sample *right, bk_event event,
                 bool of_controls) {
    const sample *on = event.activates ? right : left, *off = event.activates ? left : right;
    event.at = (left->at + right->at) / 2;
    event.spacing = fmax(right->at - left->at, left->to - left->from);
    if (of_controls) {
        const double middle = event.at;
        const line multiplier = continue_multiplier(f, on, event.activates ? -1 : 1, &event);
        /* Knots that all moved to their roots at once would overshoot, so a pinned one stays. */
        const bool pinned = on->at_end && off->at_end;
        if (!pinned && fabs(multiplier.root - middle) <= multiplier.reach)
            event.at = multiplier.root;
        locate_jump(f, on, off, &event);
        if (!(fabs(event.at - middle) < fmax(4 * event.spacing, multiplier.reach)))
            event.at = middle;
        /* A jump shows in two rows or more, and each takes half of the triangle. */
        if (pinned && multiplier.slope > 0)
            event.loss = multiplier.slope * off->slack *
                         pow(fmin(fabs(multiplier.root - middle), multiplier.reach), 2) / 4;
    }
    bk_events_add(&f->found, event);
}

static void scan(finder *f, const bk_row *row, bk_event event) {
    const bool of_controls = row->has_control || row->kind == BK_ROW_CONE;
    const sample *left = NULL;
    int state = 0;
    for (const sample *s = f->first; s < f->own + f->own_count; s++) {
        const int now = of_controls ? activity(s) : arc_activity(f, s);
        /* Beside an end that is fixed on the bound, the barrier alone makes it look active. */
        if (now == 0 || s->at <= 0.03 * row->fixed_first || s->at >= 1 - 0.03 * row->fixed_last)
            continue;
        event.activates = now > 0;
        if (now == -state && s >= f->own) note(f, left, s, event, of_controls);
        state = now;
        left = s;
    }
}

static int earlier(const void *first, const void *second) {
    const bk_event *a = first, *b = second;
    if (a->phase != b->phase) return a->phase - b->phase;
    return a->at != b->at ? (a->at > b->at) - (a->at < b->at) : a->row - b->row;
}

void bk_events_add(bk_events *events, bk_event event) {
    events->items = bk_arena_grow(&events->arena, events->items, events->count, sizeof event);
    if (events->items)
        events->items[events->count++] = event;
    else
        events->count = 0;
}

bk_status bk_events_gather(bk_events *own, MPI_Comm comm, bk_events *all, bk_error *error) {
    int ranks = 1, bytes = own->count * (int)sizeof(bk_event), total = 0;
    MPI_Comm_size(comm, &ranks);
    MPI_Allreduce(&bytes, &total, 1, MPI_INT, MPI_SUM, comm);
    const int count = total / (int)sizeof(bk_event);
    bk_arena_free(&all->arena);
    *all = (bk_events){0};
    all->items = BK_NEW(&all->arena, bk_event, count);
    int *counts = BK_NEW(&own->arena, int, 2 * ranks);
    BK_TRY(bk_agree(comm, own->arena.failed || !all->items ? BK_FAIL_MEMORY(error) : BK_OK, error));
    int *starts = counts + ranks;
    MPI_Allgather(&bytes, 1, MPI_INT, counts, 1, MPI_INT, comm);
    for (int r = 1; r < ranks; r++) starts[r] = starts[r - 1] + counts[r - 1];
    MPI_Allgatherv(own->items, bytes, MPI_BYTE, all->items, counts, starts, MPI_BYTE, comm);
    qsort(all->items, (size_t)count, sizeof(bk_event), earlier);
    all->count = count;
    return BK_OK;
}

bk_status bk_events_find(const bk_trajectory *trajectory, const bk_program *program,
                         bk_grid_cache *grids, MPI_Comm comm, bk_events *events, bk_error *error) {
    finder f = {.trajectory = trajectory, .grids = grids, .comm = comm};
    MPI_Comm_rank(comm, &f.rank);
    events->count = 0;
    size_t nodes = 0;
    for (int k = 0; k < trajectory->mesh.count; k++)
        if (trajectory->mesh.segments[k].values)
            nodes += (size_t)trajectory->mesh.segments[k].degree + 1;
    sample *room = BK_NEW(&f.found.arena, sample, nodes + 2 * HALO);
    bk_status status = bk_agree(comm, f.found.arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    for (int k = 0; k + 1 < program->count && status == BK_OK; k++) {
        const bk_stage *stage = &program->stages[k];
        f.own = room + HALO;
        for (int r = stage->equalities; r < stage->rows; r += stage->block->rows[r].size)
            for (int side = -1; side <= (r < stage->scalars ? -1 : 1); side += 2) {
                take_samples(&f, stage, k, r, side);
                exchange_halos(&f, k);
                scan(&f, &stage->block->rows[r], (bk_event){.phase = k, .row = r});
            }
    }
    if (status == BK_OK) status = bk_events_gather(&f.found, comm, events, error);
    bk_arena_free(&f.found.arena);
    return status;
}

int bk_events_switches(const bk_events *events) {
    int switches = 0;
    for (const bk_event *e = events->items; e < events->items + events->count; e++)
        switches += e == events->items || e->phase != e[-1].phase || !bk_events_together(e - 1, e);
    return switches;
}

void bk_events_move_to_knots(bk_events *events, bk_mesh mesh) {
    const bk_segment *segment = mesh.segments;
    for (bk_event *e = events->items; e < events->items + events->count; e++) {
        while (segment->phase < e->phase || (segment->to < e->at && segment->to < 1)) segment++;
        const double knot =
            e->at - segment->from < segment->to - e->at ? segment->from : segment->to;
        if (knot > 0 && knot < 1 && fabs(knot - e->at) <= e->spacing) e->at = knot;
    }
}
