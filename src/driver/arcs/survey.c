#include "driver/arcs/survey.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "driver/arcs/samples.h"
#include "expr/interval.h"

/* The placing of one jump. */
typedef struct {
    bk_itinerary *itinerary;
    const bk_course *course;
    bk_jump *jump;
    bk_enclosure *argument; /* of the time */
    long boxes_left;
    const double *times, *values; /* of the argument */
    int count;
} survey;

/* A run that would last only an instant gives way to the next. */
static void begin_run(survey *s, double from, int mode) {
    bk_jump *jump = s->jump;
    bk_run *last = jump->run_count ? &jump->runs[jump->run_count - 1] : NULL;
    if (last && last->mode == mode) return;
    if (last && from - last->from <= bk_course_instant(s->course, from)) {
        last->mode = mode;
        jump->run_count -= jump->run_count > 1 && last[-1].mode == mode;
    } else if (!last || s->course->end - from > bk_course_instant(s->course, from)) {
        bk_run *runs =
            bk_arena_grow(&s->itinerary->arena, jump->runs, jump->run_count, sizeof *runs);
        if (runs) (jump->runs = runs)[jump->run_count++] = (bk_run){from, mode};
    }
}

static int mode_of(const survey *s, double value) {
    return bk_jump_mode_of(s->itinerary->graph, s->jump, value);
}

/* Halves a span until the bounds of the argument show one mode, so that no pulse is too short. */
static void isolate(survey *s, bk_interval span) {
    const double middle = (span.low + span.high) / 2;
    const bool is_instant =
        span.high - span.low <=
        BK_ROUNDING / 10 *
            (fabs(middle) + 1e-3 * bk_course_instant(s->course, middle) / BK_INSTANT);
    bk_interval bounds;
    bk_enclose(s->argument, (bk_interval[]){is_instant ? bk_point_interval(span.high) : span},
               &bounds);
    if (is_instant || mode_of(s, bounds.low) == mode_of(s, bounds.high)) {
        begin_run(s, span.low, mode_of(s, bounds.low));
    } else if (s->boxes_left-- > 0) {
        isolate(s, (bk_interval){span.low, middle});
        isolate(s, (bk_interval){middle, span.high});
    }
}

static bk_status share_runs(survey *s, MPI_Comm comm, bk_error *error) {
    bk_jump *jump = s->jump;
    const bool is_endless = s->boxes_left < 0;
    BK_TRY(bk_agree(comm,
                    is_endless ? BK_FAIL_AT(error, s->itinerary->problem->file, jump->line,
                                            "this jumps too often to be followed")
                               : BK_OK,
                    error));
    const int own = jump->run_count;
    MPI_Bcast(&jump->run_count, 1, MPI_INT, 0, comm);
    if (jump->run_count > own) jump->runs = BK_NEW(&s->itinerary->arena, bk_run, jump->run_count);
    BK_TRY(bk_agree(comm, s->itinerary->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
    MPI_Bcast(jump->runs, jump->run_count * (int)sizeof *jump->runs, MPI_BYTE, 0, comm);
    return BK_OK;
}

static bk_status place_in_time(bk_itinerary *it, int k, bk_jump *jump, MPI_Comm comm,
                               bk_error *error) {
    const bk_expr argument = bk_itinerary_fold(it, jump->argument);
    survey s = {
        it, &it->courses[k], jump,
        bk_enclosure_create(&it->arena, it->graph, 1, &it->problem->phases[k].time, 1, &argument),
        .boxes_left = (long)BK_BOXES_A_ROOT * BK_MOST_ARCS};
    if (s.argument) isolate(&s, (bk_interval){s.course->start, s.course->end});
    return share_runs(&s, comm, error);
}

bk_status bk_survey_times(bk_itinerary *it, MPI_Comm comm, bk_error *error) {
    for (int k = 0; k < it->problem->phase_count; k++) {
        const bk_course *c = &it->courses[k];
        for (bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++)
            if (bk_jump_is_fixed(c, jump)) BK_TRY(place_in_time(it, k, jump, comm, error));
    }
    return bk_itinerary_update(it, error);
}

/* The break within this share of whose blurred zone sample i lies, or -1. */
static int break_near(const survey *s, int i, double share) {
    const bk_jump *jump = s->jump;
    const int above = mode_of(s, s->values[i]) / 2;
    for (int b = above - (above > 0); b <= above && b < jump->break_count; b++) {
        const double room =
            fmin(b ? jump->breaks[b] - jump->breaks[b - 1] : INFINITY,
                 b + 1 < jump->break_count ? jump->breaks[b + 1] - jump->breaks[b] : INFINITY);
        if (fabs(s->values[i] - jump->breaks[b]) <
            share * fmin(s->itinerary->blur * jump->size, room / 2))
            return b;
    }
    return -1;
}

/* Begins a run at each break between two samples. A control leaps over them. */
static void pass_breaks(survey *s, int before, int after, int mode) {
    const bk_jump *jump = s->jump;
    while (jump->run_count && jump->runs[jump->run_count - 1].mode != mode &&
           !s->itinerary->arena.failed) {
        const int last = jump->runs[jump->run_count - 1].mode, way = mode > last ? 1 : -1;
        const int next =
            jump->has_control || last + way == mode ? mode : last + way * (2 - last % 2);
        const double share = (jump->breaks[(last < next ? last : next) / 2] - s->values[before]) /
                             (s->values[after] - s->values[before]);
        const double inside = last % 2 && next % 2 == 0 ? 0
                              : next % 2                ? 1
                                                        : fmin(fmax(share, 0), 1);
        begin_run(s,
                  fmax(s->times[before] + inside * (s->times[after] - s->times[before]),
                       jump->runs[jump->run_count - 1].from),
                  next);
        if (jump->runs[jump->run_count - 1].mode == last) return;
    }
}

/* A passage through a blurred zone takes a time like its width, and a stay on the break does not
 * shrink with that. The root of the width parts the two. */
static void place_along_samples(survey *s) {
    const bool may_stay = !s->jump->is_step || bk_jump_may_slide(s->itinerary->graph, s->jump);
    const double least_stay = sqrt(s->itinerary->blur) * (s->course->end - s->course->start);
    for (int i = 0, before = 0, judged = 0; i < s->count; i++) {
        const int near = may_stay && i >= judged ? break_near(s, i, BK_SLIDING_SHARE) : -1;
        while (near >= 0 && (judged <= i || (judged < s->count &&
                                             break_near(s, judged, BK_SLIDING_SHARE) == near)))
            judged = judged <= i ? i + 1 : judged + 1;
        const bool stays = near >= 0 && s->times[judged - 1] - s->times[i] >= least_stay;
        if (!stays && break_near(s, i, BK_FLICKER) >= 0) continue;
        const int mode = stays ? 2 * near + 1 : mode_of(s, s->values[i]);
        if (!s->jump->run_count) begin_run(s, s->course->start, mode);
        pass_breaks(s, before, i, mode);
        before = i = stays ? judged - 1 : i;
    }
    if (!s->jump->run_count) begin_run(s, s->course->start, mode_of(s, s->values[0]));
}

/* Each segment's own are spaced as its nodes are. */
static double *list_times(const bk_result *result, int k, bk_arena *arena, int *count) {
    const bk_result_phase *phase = &result->phases[k];
    double *times = BK_NEW(arena, double, BK_SURVEY_POINTS *bk_phase_nodes(result, phase));
    *count = 0;
    for (const bk_result_segment *s = result->segments + phase->first_segment;
         times && s < result->segments + phase->first_segment + phase->segment_count; s++)
        for (int i = 0, n = BK_SURVEY_POINTS * (s->degree + 1); i < n; i++)
            times[(*count)++] =
                phase->start +
                fmax(phase->duration, 0) *
                    (s->from + (s->to - s->from) * (1 - cos(M_PI * (i + 0.5) / n)) / 2);
    return times;
}

typedef bk_status visitor(survey *s, int k, MPI_Comm comm, void *context, bk_error *error);

/* Shows the visitor each jump of a phase that is not fixed, with its argument along the result. */
static bk_status visit_phase(bk_itinerary *it, const bk_result *result, int k, bk_arena *arena,
                             visitor *visit, void *context, bk_error *error) {
    const bk_course *c = &it->courses[k];
    bk_samples_of_phase samples = {0};
    survey s = {.itinerary = it, .course = c};
    double *values = NULL;
    for (s.jump = c->jumps.items; s.jump < c->jumps.items + c->jumps.count; s.jump++) {
        if (bk_jump_is_fixed(c, s.jump)) continue;
        if (!s.times) {
            s.times = list_times(result, k, arena, &s.count);
            s.values = values = BK_NEW(arena, double, s.count);
            BK_TRY(
                bk_sample_phase(it->problem, result, k, s.count, s.times, arena, &samples, error));
        }
        bk_samples_evaluate(&samples, it->graph, bk_itinerary_fold(it, s.jump->argument), values);
        BK_TRY(visit(&s, k, result->comm, context, error));
    }
    return BK_OK;
}

static bk_status visit_all(bk_itinerary *it, const bk_result *result, visitor *visit, void *context,
                           bk_error *error) {
    bk_status status = BK_OK;
    for (int k = 0; k < it->problem->phase_count && status == BK_OK; k++) {
        bk_arena arena = {0};
        status = visit_phase(it, result, k, &arena, visit, context, error);
        bk_arena_free(&arena);
    }
    return status;
}

static bk_status place(survey *s, int k, MPI_Comm comm, void *context, bk_error *error) {
    (void)context;
    s->jump->run_count = 0, s->jump->runs = NULL;
    if (s->jump->of_time) return place_in_time(s->itinerary, k, s->jump, comm, error);
    place_along_samples(s);
    return share_runs(s, comm, error);
}

bk_status bk_survey_result(bk_itinerary *it, const bk_result *result, bk_error *error) {
    BK_TRY(visit_all(it, result, place, NULL, error));
    return bk_itinerary_update(it, error);
}

static bool is_near_junction(const survey *s, double time) {
    const double reach = BK_JUNCTION_REACH * (s->course->end - s->course->start);
    return time - reach < s->course->start || time + reach > s->course->end ||
           bk_jump_mode_at(s->jump, time - reach) != bk_jump_mode_at(s->jump, time + reach);
}

static bk_status check(survey *s, int k, MPI_Comm comm, void *context, bk_error *error) {
    (void)k, (void)comm, (void)error;
    const bk_jump *jump = s->jump;
    int *worst = context;
    for (int i = 1; i < s->count; i++) {
        const int near = break_near(s, i, BK_LEANING / s->itinerary->blur),
                  taken = bk_jump_mode_at(jump, s->times[i]);
        if (near < 0 || is_near_junction(s, s->times[i])) continue;
        const bool rests =
            jump->is_step && s->values[i] == s->values[i - 1] && s->values[i] == jump->breaks[near];
        const int found = rests && taken % 2 == 0 && taken != mode_of(s, s->values[i])
                              ? BK_CONTRADICTS_ARC
                              : BK_LEANS_ON_BREAK;
        if (found > *worst) *worst = found;
    }
    return BK_OK;
}

bk_status bk_survey_check(bk_itinerary *it, const bk_result *result, bk_bearing *bearing,
                          bk_error *error) {
    int worst = BK_PASSES_BREAKS;
    BK_TRY(visit_all(it, result, check, &worst, error));
    MPI_Bcast(&worst, 1, MPI_INT, 0, result->comm);
    *bearing = (bk_bearing)worst;
    return BK_OK;
}
