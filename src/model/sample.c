/* A result's values between its nodes. */
#include "model/sample.h"

#include "base/error.h"
#include "base/lone.h"
#include "grid/fit.h"
#include "grid/grid.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bk_status bk_segment_times(const bk_result *result, const bk_result_segment *segment,
                           bk_grid_cache *grids, double *times, bk_error *error) {
    const bk_result_phase *phase = &result->phases[segment->phase];
    bk_grid *grid = NULL;
    BK_TRY(bk_grid_cache_get(grids, segment->degree, &grid, error));
    const double *tau = bk_grid_nodes(grid), width = segment->to - segment->from;
    for (int j = 0; j <= segment->degree; j++) {
        const double fraction =
            tau[j] == 1 ? segment->to : segment->from + width * (tau[j] + 1) / 2;
        times[j] = phase->start + fraction * phase->duration;
    }
    return BK_OK;
}

/* End times meet their conditions only to the solver's accuracy. */
double bk_phase_slack(const bk_result_phase *phase) {
    return 1e-9 * fabs(phase->duration) + 4 * DBL_EPSILON * fabs(phase->start);
}

bool bk_phase_holds(const bk_result_phase *phase, double time) {
    const double elapsed = time - phase->start, slack = bk_phase_slack(phase);
    return elapsed >= -slack && elapsed <= fmax(phase->duration, 0) + slack;
}

typedef struct {
    const bk_result *result;
    const bk_result_phase *phase;
    size_t count;
    const double *times;
    double *states, *controls, *costates;
    bk_grid_cache *grids, *lobatto_grids;
    int *first, *next; /* for each segment a list of its times, ended by -1 */
} sampler;

/* The times that fall in one segment. */
typedef struct {
    const bk_result_segment *segment;
    bk_grid *grid;
    size_t nodes;
    int points;
    int *places;   /* in the caller's arrays */
    double *tau;   /* the points, and after them the first node */
    double *found; /* rows of points + 1 values */
    bk_arena arena;
} batch;

static double fraction_at(const bk_result_phase *phase, double time) {
    return phase->duration > 0 ? (time - phase->start) / phase->duration : 0;
}

/* At a knot, the later segment. */
static int segment_at(const bk_result_segment *segments, int count, double fraction) {
    int low = 0, high = count - 1;
    while (low < high) {
        const int middle = low + (high - low + 1) / 2;
        if (segments[middle].from <= fraction)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

static const double *row_of(const batch *b, int row) {
    return b->segment->values + (size_t)row * b->nodes;
}

static double *found_row(const batch *b, int row) {
    return b->found + (size_t)row * ((size_t)b->points + 1);
}

static double *place_of(const sampler *s, const batch *b, double *out, int variable, int point) {
    return &out[(size_t)variable * s->count + (size_t)b->places[point]];
}

/* x(tau) = x(tau_0) + h (I(tau) - I(tau_0)), where h is half the segment's duration and I the
 * integral of the rates' polynomial. I has one degree more than the grid, so it is formed on a
 * finer one, where it is exact. */
static bk_status sample_states(const sampler *s, batch *b, bk_error *error) {
    const int count = s->phase->state_count;
    const int degree = bk_grid_fast_degree("cgl", b->segment->degree + 1);
    const size_t nodes = (size_t)degree + 1;
    bk_grid *fine = NULL;
    BK_TRY(bk_grid_cache_get(s->lobatto_grids, degree, &fine, error));
    double *integrals = BK_NEW(&b->arena, double, (size_t)count *nodes);
    if (!integrals || bk_grid_prolong(b->grid, fine, count, row_of(b, bk_row_rates(s->phase)),
                                      b->nodes, integrals, nodes) != BK_OK)
        return BK_FAIL_MEMORY(error);
    bk_grid_apply(fine, BK_BIRKHOFF_A, count, integrals, nodes);
    if (bk_grid_interpolate(fine, count, integrals, nodes, b->points + 1, b->tau, b->found,
                            (size_t)b->points + 1) != BK_OK)
        return BK_FAIL_MEMORY(error);
    const double h = s->phase->duration * (b->segment->to - b->segment->from) / 2;
    for (int k = 0; k < count; k++) {
        const double *integral = found_row(b, k), first = row_of(b, k)[0];
        for (int i = 0; i < b->points; i++)
            *place_of(s, b, s->states, k, i) = first + h * (integral[i] - integral[b->points]);
    }
    return BK_OK;
}

static bk_status sample_costates(const sampler *s, const batch *b, bk_error *error) {
    const int count = s->phase->state_count;
    if (bk_grid_interpolate(b->grid, count, row_of(b, bk_row_costates(s->phase)), b->nodes,
                            b->points, b->tau, b->found, (size_t)b->points + 1) != BK_OK)
        return BK_FAIL_MEMORY(error);
    for (int k = 0; k < count; k++)
        for (int i = 0; i < b->points; i++) *place_of(s, b, s->costates, k, i) = found_row(b, k)[i];
    return BK_OK;
}

static bk_status sample_controls(const sampler *s, batch *b, bk_error *error) {
    double *fit = BK_NEW(&b->arena, double, (b->nodes + 1) * BK_FIT_TERMS);
    double *u = BK_NEW(&b->arena, double, b->nodes);
    if (!fit || !u) return BK_FAIL_MEMORY(error);
    for (int k = 0; k < s->phase->control_count; k++) {
        const double period = s->phase->control_period ? s->phase->control_period[k] : 0;
        memcpy(u, row_of(b, bk_row_controls(s->phase) + k), b->nodes * sizeof *u);
        for (size_t j = 1; j < b->nodes && period > 0; j++)
            u[j] -= period * round((u[j] - u[j - 1]) / period);
        bk_grid_fit_cells(b->grid, u, fit);
        bk_grid_fit_values(b->grid, fit, b->points, b->tau, b->found);
        for (int i = 0; i < b->points; i++)
            *place_of(s, b, s->controls, k, i) = bk_control_within_bounds(s->phase, k, b->found[i]);
    }
    return BK_OK;
}

static bk_status sample_segment(const sampler *s, int first, batch *b, bk_error *error) {
    for (int i = first; i >= 0; i = s->next[i]) b->points++;
    const size_t room = (size_t)b->points + 1;
    b->places = BK_NEW(&b->arena, int, room);
    b->tau = BK_NEW(&b->arena, double, room);
    b->found = BK_NEW(&b->arena, double, ((size_t)s->phase->state_count + 1) * room);
    if (!b->places || !b->tau || !b->found) return BK_FAIL_MEMORY(error);
    BK_TRY(bk_grid_cache_get(s->grids, b->segment->degree, &b->grid, error));
    const double width = b->segment->to - b->segment->from;
    for (int i = first, point = 0; i >= 0; i = s->next[i], point++) {
        const double into = fraction_at(s->phase, s->times[i]) - b->segment->from;
        b->places[point] = i;
        b->tau[point] = width > 0 ? fmin(fmax(2 * into / width - 1, -1), 1) : -1;
    }
    b->tau[b->points] = bk_grid_nodes(b->grid)[0];
    if (s->states && s->phase->state_count) BK_TRY(sample_states(s, b, error));
    if (s->costates && s->phase->state_count) BK_TRY(sample_costates(s, b, error));
    return s->controls ? sample_controls(s, b, error) : BK_OK;
}

bk_status bk_segment_sample(const bk_result *result, const bk_result_segment *segment,
                            bk_grid_cache *const grids[2], int count, const double *times,
                            double *states, double *controls, bk_error *error) {
    batch b = {.segment = segment, .nodes = (size_t)segment->degree + 1};
    sampler s = {
        result,   &result->phases[segment->phase],     (size_t)count, times, .grids = grids[0],
        grids[1], .next = BK_NEW(&b.arena, int, count)};
    s.states = states, s.controls = controls;
    for (int i = 0; s.next && i < count; i++) s.next[i] = i + 1 < count ? i + 1 : -1;
    bk_status status = s.next ? BK_OK : BK_FAIL_MEMORY(error);
    if (status == BK_OK && count) status = sample_segment(&s, 0, &b, error);
    bk_arena_free(&b.arena);
    return status;
}

static bk_status sample_own_segments(const sampler *s, bk_error *error) {
    const bk_result_segment *segments = s->result->segments + s->phase->first_segment;
    const int segment_count = s->phase->segment_count;
    for (int g = 0; g < segment_count; g++) s->first[g] = -1;
    for (int i = (int)s->count - 1; i >= 0; i--) {
        if (!bk_phase_holds(s->phase, s->times[i]))
            return BK_FAIL(error, BK_ERR_ARGUMENT,
                           "%s = %.12g is outside phase %s, which runs from %.12g to %.12g",
                           s->phase->time_name, s->times[i], s->phase->name, s->phase->start,
                           s->phase->start + s->phase->duration);
        const int g = segment_at(segments, segment_count, fraction_at(s->phase, s->times[i]));
        s->next[i] = s->first[g];
        s->first[g] = i;
    }
    bk_status status = BK_OK;
    for (int g = 0; g < segment_count && status == BK_OK; g++) {
        if (!segments[g].values || s->first[g] < 0) continue;
        batch b = {.segment = &segments[g], .nodes = (size_t)segments[g].degree + 1};
        status = sample_segment(s, s->first[g], &b, error);
        bk_arena_free(&b.arena);
    }
    return status;
}

static void clear(const sampler *s, double *values, int rows) {
    if (values) memset(values, 0, (size_t)rows * s->count * sizeof *values);
}

/* Each value is set on one rank and zero on the others. */
static void combine(const sampler *s, double *values, int rows) {
    for (int k = 0; values && k < rows; k++)
        MPI_Allreduce(MPI_IN_PLACE, values + (size_t)k * s->count, (int)s->count, MPI_DOUBLE,
                      MPI_SUM, s->result->comm);
}

bk_status bk_result_sample(const bk_result *result, int phase, int count, const double *times,
                           double *states, double *controls, double *costates, bk_error *error) {
    if (phase < 0 || phase >= result->phase_count)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "the result has no phase %d", phase);
    if (count < 0) return BK_FAIL(error, BK_ERR_ARGUMENT, "the count of times is negative");
    sampler s = {
        .result = result, .phase = &result->phases[phase], .count = (size_t)count, .times = times};
    clear(&s, s.states = states, s.phase->state_count);
    clear(&s, s.controls = controls, s.phase->control_count);
    clear(&s, s.costates = costates, s.phase->state_count);
    s.grids = bk_grid_cache_create(result->grid);
    s.lobatto_grids = bk_grid_cache_create("cgl");
    s.first = calloc((size_t)s.phase->segment_count + s.count, sizeof *s.first);
    s.next = s.first ? s.first + s.phase->segment_count : NULL;
    bk_status status = s.grids && s.lobatto_grids && s.first ? BK_OK : BK_FAIL_MEMORY(error);
    if (status == BK_OK) status = sample_own_segments(&s, error);
    free(s.first);
    bk_grid_cache_destroy(&s.lobatto_grids);
    bk_grid_cache_destroy(&s.grids);
    BK_TRY(bk_lone_or_agree(result->comm, status, error));
    if (bk_lone_or_size(result->comm) == 1) return BK_OK;
    combine(&s, states, s.phase->state_count);
    combine(&s, controls, s.phase->control_count);
    combine(&s, costates, s.phase->state_count);
    return BK_OK;
}
