#include "transfer/survey.h"

#include "base/error.h"
#include "base/lone.h"
#include "model/sample.h"

typedef struct {
    bk_flight *flight;
    bk_error *error;
    bk_grid_cache *grids[2];
    bk_arena arena; /* for the segment in hand */
    int index;
    const bk_result_segment *segment;
    bk_track even; /* from one of its ends to the other */
} survey;

/* Completes a track of the segment in hand, which has its `along`. */
static bk_status sample(survey *s, const bk_track *track) {
    const bk_result *result = s->flight->result;
    const int phase = s->segment->phase;
    const double shift = result->phases[phase].start - bk_start_of_phase(result, phase);
    for (int i = 0; i < track->count; i++)
        track->phases[i] = phase, track->longitudes[i] = track->along[i] + shift;
    return bk_segment_sample(result, s->segment, s->grids, track->count, track->longitudes,
                             track->states, track->controls, s->error);
}

static bk_status sample_evenly(survey *s) {
    enum { POINTS_A_TURN = 64 };
    const bk_result *result = s->flight->result;
    const double span = result->phases[s->segment->phase].duration,
                 start = bk_start_of_phase(result, s->segment->phase), from = s->segment->from,
                 width = s->segment->to - from;
    const int steps = s->segment->degree + (int)(POINTS_A_TURN * span * width / BK_TURN);
    s->even = bk_track_create(&s->arena, steps + 1);
    if (s->arena.failed) return BK_FAIL_MEMORY(s->error);
    for (int j = 0; j <= steps; j++) s->even.along[j] = start + span * (from + width * j / steps);
    return sample(s, &s->even);
}

static bk_status survey_own_segments(bk_flight *flight, bk_status (*visit)(survey *, void *),
                                     void *context, bk_error *error) {
    const bk_result *result = flight->result;
    survey s = {flight, error,
                .grids = {bk_grid_cache_create(result->grid), bk_grid_cache_create("cgl")}};
    bk_status status = s.grids[0] && s.grids[1] ? BK_OK : BK_FAIL_MEMORY(error);
    for (; s.index < result->segment_count && status == BK_OK; s.index++) {
        s.segment = &result->segments[s.index];
        if (!s.segment->values) continue;
        status = sample_evenly(&s);
        if (status == BK_OK) status = visit(&s, context);
        bk_arena_free(&s.arena);
    }
    bk_grid_cache_destroy(&s.grids[0]);
    bk_grid_cache_destroy(&s.grids[1]);
    if (status == BK_OK && flight->arena.failed) status = BK_FAIL_MEMORY(error);
    return bk_lone_or_agree(result->comm, status, error);
}

/* The engine is on where this is positive. At full thrust throughout, a quick reversal between two
 * nodes is not a coast. */
static double drive(const bk_flight *flight, const bk_track *track, int i,
                    const bk_waypoint *point) {
    const double light = flight->transfer.eclipse ? point->sun_height : INFINITY;
    if (flight->result->phases->control_count == BK_THROTTLE)
        return fmin(light, point->throttle > 0 ? 1 : -1);
    const double throttle = track->controls[BK_THROTTLE * (size_t)track->count + (size_t)i];
    return fmin(light, throttle - 0.5);
}

static bk_burn_end between(const bk_waypoint *a, const bk_waypoint *b, double share, int knot) {
    return (bk_burn_end){a->days + share * (b->days - a->days),
                         a->revolutions + share * (b->revolutions - a->revolutions),
                         a->mass + share * (b->mass - a->mass), knot};
}

typedef struct {
    int count;
    bk_burn *items;
} burn_list;

/* A burn that starts on the knot where the last one ends is more of the same. */
static void append(bk_arena *arena, burn_list *list, bk_burn burn) {
    if (list->count && burn.start.knot >= 0 &&
        burn.start.knot == list->items[list->count - 1].end.knot) {
        list->items[list->count - 1].end = burn.end;
        return;
    }
    bk_burn *items = bk_arena_grow(arena, list->items, list->count, sizeof burn);
    if (items) (list->items = items)[list->count++] = burn;
}

static bk_status find_burns(survey *s, void *list) {
    const int count = s->even.count;
    bk_waypoint before = bk_flight_point(s->flight, &s->even, 0);
    double was = drive(s->flight, &s->even, 0, &before);
    bk_burn_end start = between(&before, &before, 0, s->index);
    for (int i = 1; i <= count; i++) {
        const bk_waypoint point = i < count ? bk_flight_point(s->flight, &s->even, i) : before;
        const double now = i < count ? drive(s->flight, &s->even, i, &point) : 0;
        if ((now > 0) != (was > 0)) {
            const bk_burn_end edge =
                between(&before, &point, was / (was - now), i < count ? -1 : s->index + 1);
            if (was > 0) append(&s->flight->arena, list, (bk_burn){start, edge});
            start = edge;
        }
        before = point, was = now;
    }
    return BK_OK;
}

bk_status bk_flight_burns(bk_flight *flight, int *count, bk_burn **burns, bk_error *error) {
    MPI_Comm comm = flight->result->comm;
    const int size = bk_lone_or_size(comm);
    burn_list own = {0}, all = {0};
    BK_TRY(survey_own_segments(flight, find_burns, &own, error));
    for (int rank = 0; rank < size; rank++) {
        burn_list part = own;
        if (size > 1) MPI_Bcast(&part.count, 1, MPI_INT, rank, comm);
        if (rank != bk_lone_or_rank(comm)) part.items = BK_NEW(&flight->arena, bk_burn, part.count);
        BK_TRY(bk_lone_or_agree(comm, flight->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
        if (size > 1)
            MPI_Bcast(part.items, part.count * (int)sizeof(bk_burn), MPI_BYTE, rank, comm);
        for (int i = 0; i < part.count; i++) append(&flight->arena, &all, part.items[i]);
    }
    *count = all.count, *burns = all.items;
    return bk_lone_or_agree(comm, flight->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

/* The steps that the ephemeris needs up to each even point, or NULL. A step is an eighth of the
 * local time scale sqrt(r^3 / mu). It is also short enough for a switch of the thrust, which costs
 * the polynomial about acceleration * step^2 / 20. */
static const double *count_steps(survey *s) {
    const double angle = 0.125, kink = 2; /* km */
    const bk_flight *flight = s->flight;
    double *steps = BK_NEW(&s->arena, double, s->even.count), days = 0, density = 0;
    for (int i = 0; steps && i < s->even.count; i++) {
        const bk_waypoint point = bk_flight_point(flight, &s->even, i);
        const double origin[3] = {0}, r = bk_length(point.state), before = density;
        const double own = flight->sky.sun.count
                               ? flight->transfer.thrust
                               : bk_flight_output(flight, point.state, origin, point.days).thrust;
        const double thrust = fmax(own, bk_length(point.thrust));
        const double scale = sqrt(r * r * r / flight->transfer.body.mu);
        density = BK_DAY / fmin(angle * scale, sqrt(kink * point.mass / thrust));
        if (i) steps[i] = steps[i - 1] + fmax((point.days - days) * (before + density) / 2, 0);
        days = point.days;
    }
    return steps;
}

typedef struct {
    double *before; /* the steps before each segment, and before the end */
    bk_stretch_reader read;
    void *context;
} ephemeris;

static bk_status measure(survey *s, void *context) {
    const double *steps = count_steps(s);
    if (!steps) return BK_FAIL_MEMORY(s->error);
    ((ephemeris *)context)->before[s->index + 1] = steps[s->even.count - 1];
    return BK_OK;
}

/* Each phase has a point at both its ends, and enough between them for one polynomial. */
static bk_status lay_points(survey *s, void *context) {
    enum { FEWEST = 512, FEWEST_A_PHASE = 9 };
    const ephemeris *e = context;
    const bk_result *result = s->flight->result;
    const bk_result_phase *phase = &result->phases[s->segment->phase];
    const int end = phase->first_segment + phase->segment_count;
    const double total = e->before[result->segment_count], from = e->before[phase->first_segment],
                 width = e->before[end] - from, *own = e->before + s->index;
    if (!(width > 0 && isfinite(total)))
        return BK_FAIL(s->error, BK_ERR_IO, "the result is damaged: its time does not advance");
    const double last = fmax(floor(fmin(fmax(total + 2, FEWEST), BK_MOST_POINTS) * (width / total)),
                             FEWEST_A_PHASE) -
                        1;
    const double first = ceil(last * ((own[0] - from) / width)),
                 after = s->index + 1 < end ? ceil(last * ((own[1] - from) / width)) : last + 1;
    if (after == first) return BK_OK;
    const bk_stretch stretch = {bk_track_create(&s->arena, (int)(after - first)), first == 0,
                                after > last};
    const double *steps = count_steps(s);
    if (!steps || s->arena.failed) return BK_FAIL_MEMORY(s->error);
    for (int i = 0; i < stretch.track.count; i++)
        stretch.track.along[i] =
            first + i == last
                ? s->even.along[s->even.count - 1]
                : bk_track_invert(&s->even, steps, width * (first + i) / last - (own[0] - from));
    BK_TRY(sample(s, &stretch.track));
    e->read(s->flight, &stretch, e->context);
    return BK_OK;
}

bk_status bk_flight_ephemeris(bk_flight *flight, bk_stretch_reader read, void *context,
                              bk_error *error) {
    MPI_Comm comm = flight->result->comm;
    const int count = flight->result->segment_count;
    ephemeris e = {BK_NEW(&flight->arena, double, count + 1), read, context};
    BK_TRY(bk_lone_or_agree(comm, e.before ? BK_OK : BK_FAIL_MEMORY(error), error));
    BK_TRY(survey_own_segments(flight, measure, &e, error));
    if (bk_lone_or_size(comm) > 1)
        MPI_Allreduce(MPI_IN_PLACE, e.before, count + 1, MPI_DOUBLE, MPI_SUM, comm);
    for (int g = 0; g < count; g++) e.before[g + 1] += e.before[g];
    return survey_own_segments(flight, lay_points, &e, error);
}
