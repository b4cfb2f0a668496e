#include "astro/shadows.h"

#include "base/agree.h"
#include "base/error.h"

enum { SURVEYED_A_TURN = 64, HALVINGS = 10, TABULATED_A_TURN = 48, LEAST_TABULATED = 6 };
/* In radians. No segment is spent on a shorter arc. */
static const double SHORTEST_ARC = 2e-4;

static bk_status agree_on_memory(const bk_flight *flight, bk_error *error) {
    return bk_agree(flight->result->comm, flight->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK,
                    error);
}

/* All ranks take the values of rank 0, since the mesh will hang on them. */
static bk_status find_clearances(const bk_flight *flight, const bk_track *track, double *clearances,
                                 bk_error *error) {
    BK_TRY(bk_flight_sample(flight, track, false, error));
    for (int i = 0; i < track->count; i++)
        clearances[i] = bk_flight_point(flight, track, i).clearance;
    MPI_Bcast(clearances, track->count, MPI_DOUBLE, 0, flight->result->comm);
    return BK_OK;
}

/* Even steps, but the lowest point of each dip is moved to the bottom of its parabola, where a
 * shadow that is shorter than a step would be. */
static bk_status survey(bk_flight *flight, bk_track *track, double **clearances, bk_error *error) {
    const bk_result_phase *phase = flight->result->phases;
    const int count = (int)fmax(SURVEYED_A_TURN * phase->duration / BK_TURN, 4096);
    double *c = *clearances = BK_NEW(&flight->arena, double, count);
    BK_TRY(bk_flight_allocate(flight, count, track, error));
    const double step = phase->duration / (count - 1);
    for (int i = 0; i < count; i++) track->longitudes[i] = phase->start + i * step;
    BK_TRY(find_clearances(flight, track, c, error));
    bool moved = false;
    for (int i = 1; i + 1 < count; i++) {
        const double bend = c[i - 1] - 2 * c[i] + c[i + 1];
        if (c[i] < 0 || c[i] > bend || c[i] >= c[i - 1] || c[i] > c[i + 1]) continue;
        track->longitudes[i] += step * (c[i - 1] - c[i + 1]) / (2 * bend);
        moved = true;
    }
    return moved ? find_clearances(flight, track, c, error) : BK_OK;
}

typedef struct {
    double at[2], clearance[2];
} bracket;

static bk_status narrow(bk_flight *flight, int count, bracket *brackets, bk_error *error) {
    bk_track middles;
    double *c = BK_NEW(&flight->arena, double, count);
    BK_TRY(bk_flight_allocate(flight, count, &middles, error));
    for (int round = 0; round < HALVINGS && count; round++) {
        for (int i = 0; i < count; i++)
            middles.longitudes[i] = (brackets[i].at[0] + brackets[i].at[1]) / 2;
        BK_TRY(find_clearances(flight, &middles, c, error));
        for (int i = 0; i < count; i++) {
            const int side = (c[i] < 0) == (brackets[i].clearance[1] < 0);
            brackets[i].at[side] = middles.longitudes[i];
            brackets[i].clearance[side] = c[i];
        }
    }
    return BK_OK;
}

bk_status bk_shadows_find(bk_flight *flight, bk_edges *edges, bk_error *error) {
    bk_track track;
    double *c = NULL;
    BK_TRY(survey(flight, &track, &c, error));
    int count = 0;
    for (int i = 1; i < track.count; i++) count += (c[i - 1] < 0) != (c[i] < 0);
    bracket *brackets = BK_NEW(&flight->arena, bracket, count);
    *edges = (bk_edges){c[0] < 0, 0, BK_NEW(&flight->arena, double, count),
                        BK_NEW(&flight->arena, double, count)};
    BK_TRY(agree_on_memory(flight, error));
    for (int i = 1, k = 0; i < track.count; i++)
        if ((c[i - 1] < 0) != (c[i] < 0))
            brackets[k++] =
                (bracket){{track.longitudes[i - 1], track.longitudes[i]}, {c[i - 1], c[i]}};
    BK_TRY(narrow(flight, count, brackets, error));
    for (const bracket *b = brackets; b < brackets + count; b++) {
        const double slope = (b->clearance[1] - b->clearance[0]) / (b->at[1] - b->at[0]);
        edges->longitudes[edges->count] = b->at[0] - b->clearance[0] / slope;
        edges->slopes[edges->count++] = fabs(slope);
    }
    return BK_OK;
}

static void drop_short_arcs(bk_edges *edges, double start, double end) {
    int kept = 0;
    for (int i = 0; i < edges->count && edges->longitudes[i] < end - SHORTEST_ARC; i++) {
        if (edges->longitudes[i] >= (kept ? edges->longitudes[kept - 1] : start) + SHORTEST_ARC) {
            edges->longitudes[kept] = edges->longitudes[i];
            edges->slopes[kept++] = edges->slopes[i];
        } else if (kept) {
            kept--;
        } else {
            edges->starts_dark = !edges->starts_dark;
        }
    }
    edges->count = kept;
}

/* Between two edges, or an edge and an end of the flight. */
typedef struct {
    double from, length;
    int points;
} arc;

static arc arc_of(const bk_edges *edges, int k, double start, double end) {
    const double from = k ? edges->longitudes[k - 1] : start;
    const double length = (k < edges->count ? edges->longitudes[k] : end) - from;
    const double turns = length / BK_TURN;
    return (arc){from, length, (int)fmax(TABULATED_A_TURN * sqrt(turns), LEAST_TABULATED)};
}

/* The kernel has unit area and no first or second moment, so that it weighs a smooth function as
 * the edge itself would, but for a term in width^3. */
static double gain_of(const bk_edges *edges, int edge, double distance, bk_gain_shape shape) {
    if (edge < 0 || edge >= edges->count) return 0;
    const double z = distance / shape.width, slope = edges->slopes[edge];
    return (3 - 3 * z + z * z / 2) * exp(-z) / shape.width * pow(slope, 3) /
           (pow(slope, 4) + pow(shape.grazing, 4));
}

/* The points crowd towards the edges. `side` is zero on them, with a slope of one. */
static void tabulate_arc(const bk_edges *edges, int k, arc a, bk_gain_shape shape,
                         bk_schedule *schedule) {
    const bool dark = edges->starts_dark != (k % 2 == 1);
    if (!dark) shape.width = fmin(shape.width, a.length / 16);
    for (int j = k > 0; j <= a.points; j++) {
        const int i = schedule->count++;
        const double share = (1 - cos(M_PI * j / a.points)) / 2, into = share * a.length;
        const double before = k > 0 ? share : 1, after = k < edges->count ? 1 - share : 1;
        schedule->longitudes[i] = after == 0 ? edges->longitudes[k] : a.from + into;
        schedule->rows[BK_SIDE][i] = (dark ? -a.length : a.length) * before * after;
        if (!dark) {
            if (j == 1 && k > 0) schedule->rows[BK_GAIN][i - 1] = gain_of(edges, k - 1, 0, shape);
            schedule->rows[BK_GAIN][i] =
                gain_of(edges, k - 1, into, shape) + gain_of(edges, k, a.length - into, shape);
        } else { /* unused there, but the spline should not swing */
            schedule->rows[BK_GAIN][i] = gain_of(edges, share < 0.5 ? k - 1 : k, 0, shape);
        }
    }
}

bk_status bk_shadows_tabulate(bk_flight *flight, bk_edges *edges, double end, bk_gain_shape shape,
                              bk_schedule *schedule, bk_error *error) {
    const bk_result_phase *phase = flight->result->phases;
    drop_short_arcs(edges, phase->start, end);
    int count = 1;
    for (int k = 0; k <= edges->count; k++) count += arc_of(edges, k, phase->start, end).points;
    *schedule = (bk_schedule){phase->start, 0, 0, BK_NEW(&flight->arena, double, count), {0}};
    for (int row = 0; row < BK_SCHEDULE_ROWS; row++)
        schedule->rows[row] = BK_NEW(&flight->arena, double, count);
    bk_track track;
    BK_TRY(bk_flight_allocate(flight, count, &track, error));
    for (int k = 0; k <= edges->count; k++)
        tabulate_arc(edges, k, arc_of(edges, k, phase->start, end), shape, schedule);
    /* Beyond its end, the earlier solution keeps its last orbit. */
    for (int i = 0; i < count; i++)
        track.longitudes[i] = fmin(schedule->longitudes[i], phase->start + phase->duration);
    BK_TRY(bk_flight_sample(flight, &track, false, error));
    track.longitudes = schedule->longitudes;
    for (int i = 0; i < count; i++)
        schedule->rows[BK_CLEARANCE][i] = bk_flight_point(flight, &track, i).clearance;
    return BK_OK;
}

double bk_shadows_differ(const bk_edges *a, const bk_edges *b, double start, double end) {
    bool differ = a->starts_dark != b->starts_dark;
    double sum = 0;
    for (int i = 0, j = 0; start < end; differ = !differ) {
        const double in_a = i < a->count ? a->longitudes[i] : end,
                     in_b = j < b->count ? b->longitudes[j] : end;
        const double next = fmin(fmin(in_a, in_b), end);
        if (differ) sum += next - start;
        ++*(in_a <= in_b ? &i : &j);
        start = next;
    }
    return sum;
}
