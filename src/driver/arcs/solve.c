#include "driver/arcs/solve.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "driver/arcs/measure.h"
#include "driver/arcs/pass.h"
#include "driver/arcs/survey.h"
#include "driver/continuation.h"

#include <math.h>

/* Takes the jumps that are not fixed out of their places. Gives the line of one, or 0. */
static int free_jumps(bk_itinerary *it) {
    int line = 0;
    for (const bk_course *c = it->courses; c < it->courses + it->problem->phase_count; c++)
        for (bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++)
            if (!bk_jump_is_fixed(c, jump)) jump->run_count = 0, line = jump->line;
    return line;
}

static void take_spans(bk_itinerary *it, const bk_result *result) {
    for (int k = 0; k < it->problem->phase_count; k++) {
        bk_course *c = &it->courses[k];
        const bk_result_phase *phase = &result->phases[k];
        const bool holds_cuts =
            !c->cut_count || (phase->start < c->cuts[0].time &&
                              phase->start + phase->duration > c->cuts[c->cut_count - 1].time);
        const double start = c->knows_start ? c->start : phase->start,
                     end = c->knows_end ? c->end : phase->start + phase->duration;
        if (holds_cuts && end > start) c->start = start, c->end = end;
    }
}

typedef struct {
    bk_passes passes;
    bk_options options;
    bk_result *blurred;
    double change;   /* of its objective, since the wider blur */
    bk_result *best; /* of those in arcs */
    bool is_clear;   /* that one passes its breaks */
} solve;

static bool is_solution(const bk_result *result) {
    return result && result->outcome <= BK_UNVERIFIED;
}

static double cost_of(const solve *s, const bk_result *result) {
    return (s->passes.itinerary.problem->maximize ? -1 : 1) * result->objective;
}

static void replace(bk_result **kept, bk_result **by) {
    bk_result_destroy(kept);
    *kept = *by;
    *by = NULL;
}

/* Its error need only be small beside what the blur itself changes. */
static bk_status solve_blurred(solve *s, double blur, bk_result **failure, bool *is_solved) {
    bk_itinerary *it = &s->passes.itinerary;
    bk_options options = bk_options_rough(s->options, BK_BLUR_TOLERANCE * blur);
    if (s->blurred) options.guess = s->blurred, take_spans(it, s->blurred);
    options.most_nodes = BK_MOST_BLURRED_NODES;
    it->blur = blur;
    free_jumps(it);
    BK_TRY(
        bk_agree(s->passes.log->comm, bk_itinerary_update(it, s->passes.error), s->passes.error));
    BK_TRY(bk_pass(&s->passes, options, s->blurred ? BK_ARC_ATTEMPTS : 0, failure));
    *is_solved = is_solution(*failure);
    if (!*is_solved) return BK_OK;
    s->change = s->blurred ? fabs((*failure)->objective - s->blurred->objective) : NAN;
    replace(&s->blurred, failure);
    return BK_OK;
}

static bk_status solve_arcs(solve *s, bk_result **other) {
    bk_itinerary *it = &s->passes.itinerary;
    bk_options options = s->options;
    bk_bearing bearing = BK_CONTRADICTS_ARC;
    options.guess = s->blurred;
    BK_TRY(bk_survey_result(it, s->blurred, s->passes.error));
    BK_TRY(bk_pass(&s->passes, options, BK_ARC_ATTEMPTS, other));
    if (is_solution(*other) && !s->passes.has_vanished_arc)
        BK_TRY(bk_survey_check(it, *other, &bearing, s->passes.error));
    if (bearing == BK_CONTRADICTS_ARC) return BK_OK;
    const double gain = s->best ? cost_of(s, s->best) - cost_of(s, *other) : INFINITY;
    if (gain < -options.tolerance * fabs((*other)->objective)) return BK_OK;
    replace(&s->best, other);
    s->is_clear = bearing == BK_PASSES_BREAKS;
    return BK_OK;
}

/* Arcs that lean on a break restrict the problem. They stand if the blurred solutions, which are
 * free to leave it, lead to no better objective. */
static bool is_settled(const solve *s) {
    if (!s->best) return false;
    const double noise =
        fmax(s->blurred->error_estimate, s->options.tolerance) * fabs(s->best->objective);
    bool stands =
        s->is_clear || (s->passes.itinerary.blur < BK_TRUSTED_BLUR &&
                        cost_of(s, s->best) <= cost_of(s, s->blurred) + s->change + noise);
    MPI_Bcast(&stands, 1, MPI_C_BOOL, 0, s->passes.log->comm);
    return stands;
}

/* Arcs that hold are worth more than a blurred solution, though others may be better. */
static void make_do(solve *s, int line, bk_result **out) {
    const bool has_arcs = s->best;
    replace(out, has_arcs ? &s->best : &s->blurred);
    bk_error cause;
    bk_error_format_at(&cause, s->passes.itinerary.problem->file, line,
                       "the order of the jumps was not found for sure; %s",
                       has_arcs ? "this is the best for one order, and another may be better"
                                : "this solution has them blurred");
    (*out)->outcome = s->passes.log->interrupted ? BK_INTERRUPTED : BK_UNVERIFIED;
    (*out)->message = bk_arena_format(&(*out)->arena, "%s", cause.message);
}

static bk_status follow_jumps(solve *s, int line, bk_result **out) {
    bk_continuation blur = {BK_FIRST_BLUR, BK_LAST_BLUR, BK_BLUR_CUT, BK_LEAST_BLUR_CUT,
                            .most_factor = BK_BLUR_CUT};
    bool is_solved = false;
    BK_TRY(bk_measure_itinerary(&s->passes.itinerary, s->passes.log, s->passes.error));
    do {
        BK_TRY(solve_blurred(s, blur.value, out, &is_solved));
        if (is_solved) BK_TRY(solve_arcs(s, out));
        if (is_solved && is_settled(s)) {
            replace(out, &s->best);
            return BK_OK;
        }
    } while (!s->passes.log->interrupted &&
             bk_continuation_next(&blur, is_solved ? BK_STEP_EASY : BK_STEP_FAILED));
    if (s->blurred) make_do(s, line, out);
    return BK_OK;
}

static bk_status run(solve *s, const bk_problem *problem, bk_result **out) {
    bk_itinerary *it = &s->passes.itinerary;
    bk_error *error = s->passes.error;
    MPI_Comm comm = s->passes.log->comm;
    const bk_result *guess = s->options.guess;
    if (guess && guess->phase_count != problem->phase_count)
        return BK_FAIL_AT(error, problem->file, 0,
                          "the problem has %d phases, but the guess has %d", problem->phase_count,
                          guess->phase_count);
    BK_TRY(bk_agree(comm, bk_itinerary_open(it, problem, error), error));
    BK_TRY(bk_agree(comm, bk_survey_times(it, comm, error), error));
    if (guess) take_spans(it, guess);
    const int line = free_jumps(it);
    BK_TRY(line ? follow_jumps(s, line, out) : bk_pass(&s->passes, s->options, 0, out));
    bk_log_report(s->passes.log, *out);
    return bk_agree(comm, !*out || (*out)->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

bk_status bk_solve_in_arcs(const bk_problem *problem, bk_log *log, const bk_options *options,
                           int seed, bk_result **out, bk_error *error) {
    solve s = {{.log = log, .error = error, .seed = seed}, .options = *options};
    const bk_status status = run(&s, problem, out);
    bk_result_destroy(&s.blurred);
    bk_result_destroy(&s.best);
    bk_itinerary_close(&s.passes.itinerary);
    return status;
}
