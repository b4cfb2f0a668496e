#include "adapt/layout.h"

#include "base/parameters.h"
#include "grid/grid.h"

#include <stdlib.h>

static void append(bk_mesher m, bk_mesh *mesh, bk_segment segment) {
    bk_segment *segments = bk_arena_grow(m.arena, mesh->segments, mesh->count, sizeof segment);
    if (!segments) return;
    segment.degree = bk_grid_fast_degree(m.grid, segment.degree < BK_LEAST_DEGREE ? BK_LEAST_DEGREE
                                                                                  : segment.degree);
    segment.values = NULL;
    mesh->segments = segments;
    segments[mesh->count++] = segment;
}

bk_mesh bk_mesh_uniform(bk_mesher mesher, int phase_count, const double *nodes, int segments) {
    double left = 0;
    for (int k = 0; k < phase_count; k++) left += nodes[k];
    if (segments == 0) {
        segments = mesher.ranks * (int)ceil(left / (mesher.ranks * (BK_LARGEST_DEGREE + 1.0)));
        if (segments > left / BK_KNOT_DEGREE) segments = (int)fmax(1, left / BK_KNOT_DEGREE);
        if (segments < mesher.least_segments) segments = mesher.least_segments;
    }
    bk_mesh mesh = {0};
    for (int k = 0; k < phase_count; k++) {
        const int most = segments - (phase_count - 1 - k);
        const int count = (int)fmax(1, fmin(most, round(segments * nodes[k] / left)));
        for (int j = 0; j < count; j++)
            append(mesher, &mesh,
                   (bk_segment){.phase = k,
                                .degree = (int)ceil(nodes[k] / count - 1e-9) - 1,
                                .from = (double)j / count,
                                .to = (j + 1.0) / count});
        segments -= count;
        left -= nodes[k];
    }
    bk_mesh_spread(mesh, mesher.ranks);
    return mesh;
}

bk_mesh bk_mesh_grow(bk_mesher mesher, bk_mesh old, const double *factors) {
    bk_mesh mesh = {0};
    for (int k = 0; k < old.count; k++) {
        const bk_segment *whole = &old.segments[k];
        const double degree = whole->degree * factors[k];
        const int count = factors[k] > 1 ? (int)ceil(degree / (2 * BK_LARGEST_DEGREE)) : 1;
        bk_segment part = *whole;
        part.degree = (int)ceil(degree / count);
        for (int j = 1; j <= count; j++) {
            part.to = j < count ? whole->from + (whole->to - whole->from) * j / count : whole->to;
            append(mesher, &mesh, part);
            part.from = part.to;
        }
    }
    bk_mesh_spread(mesh, mesher.ranks);
    return mesh;
}

/* The shorter of the two arcs that meet at an event. */
static double shorter_arc(const bk_events *events, const bk_event *e) {
    double length = 1;
    for (int way = -1; way <= 1; way += 2) {
        const bk_event *other = e + way, *end = events->items + (way < 0 ? -1 : events->count);
        while (other != end && other->phase == e->phase && other->row != e->row) other += way;
        if (other != end && other->phase == e->phase)
            length = fmin(length, fabs(other->at - e->at));
    }
    return length;
}

/* The knot for the next run of events that lie within a few nodes of each other. Beside a knot that
 * is a little off, a control rings and may touch its bound again. So a jump counts for little if it
 * borders on so short an arc. */
static double next_knot(const bk_events *events, int *next, bool *jumps) {
    const bk_event *first = &events->items[*next], *last = first;
    double sum = 0, longest = 0, jump = 0;
    for (; *next < events->count; ++*next) {
        const bk_event *e = &events->items[*next];
        if (e->phase != first->phase || !bk_events_together(last, e)) break;
        last = e;
        const double arc = e->jumps ? shorter_arc(events, e) : 0;
        if (arc > longest) longest = arc, jump = e->at;
        sum += e->at;
    }
    *jumps = longest > 0;
    return *jumps ? jump : sum / (double)(last - first + 1);
}

typedef struct {
    bk_mesher mesher;
    bk_mesh old;
    const bool *marked;
    bk_growth growth;
    double *edges;  /* where each old segment is to end */
    bool *changed;  /* by a knot that moved far enough to help */
    int *cut_count; /* new knots within each */
    double *cuts;
} refinement;

/* Moves the nearer edge of segment k to the knot if it is close, and otherwise cuts there. */
static void place_knot(refinement *r, int k, double knot, bool cures, int *cuts) {
    const bk_segment *segments = r->old.segments, *segment = &segments[k];
    const int before = knot - segment->from < segment->to - knot ? k - 1 : k;
    const double edge = before < k ? segment->from : segment->to, distance = fabs(knot - edge);
    const double length = segment->to - segment->from, end_gap = length / pow(segment->degree, 2);
    const bool inner = edge > 0 && edge < 1;
    if (inner && distance < BK_KNOT_REACH * length && r->edges[before] == edge) {
        r->edges[before] = knot;
        r->changed[before] |= cures && distance > BK_KNOT_MOVE * end_gap;
        r->changed[before + 1] |= cures && distance > BK_KNOT_MOVE * end_gap;
    } else if (distance > end_gap && (!r->marked || r->marked[k])) {
        r->cuts[(*cuts)++] = fmin(knot, r->edges[k]);
        r->edges[k] = fmax(knot, r->edges[k]);
        r->cut_count[k]++;
        r->changed[k] |= cures;
    }
}

static void append_refined(const refinement *r, int k, const double *cuts, bk_mesh *mesh) {
    const bk_segment *old = &r->old.segments[k];
    const bool large = bk_mesh_nodes(r->old) >= 2 * BK_LARGE_MESH,
               grow = r->growth != BK_GROW_NONE && (!r->marked || r->marked[k]) && !r->changed[k];
    bk_segment part = *old;
    part.from = old->from > 0 ? r->edges[k - 1] : 0;
    for (int j = 0; j <= r->cut_count[k]; j++) {
        part.to = j < r->cut_count[k] ? cuts[j] : r->edges[k];
        part.degree = old->degree;
        if (r->cut_count[k]) {
            const double share = (part.to - part.from) / (old->to - old->from);
            for (part.degree = BK_KNOT_DEGREE; part.degree < BK_CUT_GROWTH * share * old->degree;)
                part.degree *= 2;
            if (r->growth == BK_GROW_NONE)
                part.degree = (int)fmax(BK_KNOT_DEGREE / 2.0, ceil(share * old->degree));
        }
        if (grow && part.degree >= (large ? BK_LARGEST_DEGREE : BK_MIDDLE_DEGREE)) {
            bk_segment half = part;
            part.from = half.to = (part.from + part.to) / 2;
            append(r->mesher, mesh, half);
        } else if (grow)
            part.degree *= 2;
        append(r->mesher, mesh, part);
        part.from = part.to;
    }
}

bk_mesh bk_mesh_refine(bk_mesher mesher, bk_mesh old, const bool *marked, const bk_events *events,
                       bk_growth growth) {
    refinement r = {mesher,
                    old,
                    marked,
                    growth,
                    BK_NEW(mesher.arena, double, old.count),
                    BK_NEW(mesher.arena, bool, old.count),
                    BK_NEW(mesher.arena, int, old.count),
                    BK_NEW(mesher.arena, double, events ? events->count : 0)};
    bk_mesh mesh = {0};
    if (mesher.arena->failed) return mesh;
    for (int k = 0; k < old.count; k++) r.edges[k] = old.segments[k].to;
    for (int next = 0, k = 0, cuts = 0; events && next < events->count;) {
        const int phase = events->items[next].phase;
        bool jumps = false;
        const double knot = next_knot(events, &next, &jumps);
        if (!(knot > 0 && knot < 1)) continue;
        while (old.segments[k].phase < phase || old.segments[k].to < knot) k++;
        place_knot(&r, k, knot, jumps && growth == BK_GROW_UNCURED, &cuts);
    }
    const double *cuts = r.cuts;
    for (int k = 0; k < old.count; cuts += r.cut_count[k++]) append_refined(&r, k, cuts, &mesh);
    bk_mesh_spread(mesh, mesher.ranks);
    return mesh;
}

static void append_arc(bk_mesher mesher, bk_mesh *mesh, bk_segment arc, double degree, int most) {
    const int count = (int)ceil(degree / most);
    bk_segment part = arc;
    part.degree = (int)fmax(BK_KNOT_DEGREE, ceil(degree / count - 1e-6));
    for (int j = 1; j <= count; j++) {
        part.to = j < count ? arc.from + (arc.to - arc.from) * j / count : arc.to;
        append(mesher, mesh, part);
        part.from = part.to;
    }
}

/* An old knot stays unless a switch is within a quarter of the shorter segment beside it. */
bk_mesh bk_mesh_on_switches(bk_mesher mesher, bk_mesh old, const bk_events *switches,
                            const double *factors) {
    const int most = bk_mesh_nodes(old) >= 2 * BK_LARGE_MESH ? BK_LARGEST_DEGREE : BK_MIDDLE_DEGREE;
    const bk_event *next = switches->items, *const end = next + switches->count;
    bk_mesh mesh = {0};
    double from = 0, degree = 0;
    for (int k = 0; k < old.count; k++) {
        const bk_segment *s = &old.segments[k];
        const double length = s->to - s->from,
                     density = (factors ? factors[k] : 1) * s->degree / length;
        double reached = s->from;
        for (; next < end && next->phase == s->phase && next->at <= s->to; next++) {
            if (next->at - from < BK_SHORTEST_ARC || 1 - next->at < BK_SHORTEST_ARC) continue;
            append_arc(mesher, &mesh, (bk_segment){.phase = s->phase, .from = from, .to = next->at},
                       degree + density * (next->at - reached), most);
            from = reached = next->at;
            degree = 0;
        }
        degree += density * (s->to - reached);
        const double near = s->to < 1 ? fmin(length, s[1].to - s[1].from) / 4 : 0;
        if (s->to < 1 && (s->to - from < near ||
                          (next < end && next->phase == s->phase && next->at - s->to < near)))
            continue;
        append_arc(mesher, &mesh, (bk_segment){.phase = s->phase, .from = from, .to = s->to},
                   degree, most);
        from = s->to < 1 ? s->to : 0;
        degree = 0;
    }
    bk_mesh_spread(mesh, mesher.ranks);
    return mesh;
}
