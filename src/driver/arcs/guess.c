#include "driver/arcs/guess.h"

#include "base/error.h"
#include "base/lone.h"
#include "base/parameters.h"
#include "driver/arcs/samples.h"

#include <math.h>

/* A control's two ends are taken a little within its arc, where it may jump. */
static void list_times(const bk_course *c, const bk_result_phase *old, bool is_endless, int points,
                       double *times) {
    const double end = is_endless ? c->start + old->duration : c->end;
    for (int arc = 0; arc <= c->cut_count; arc++) {
        const double from = fmin(bk_arc_start(c, arc), end),
                     length = fmin(bk_arc_start(c, arc + 1), end) - from;
        for (int i = 0; i < points; i++) {
            const double fraction =
                (from + length * (i + 1e-3) / (points - 1 + 2e-3) - c->start) / (end - c->start);
            *times++ = old->start + fmin(fmax(fraction, 0), 1) * fmax(old->duration, 0);
        }
    }
}

static void adopt(const double *row, int first, int count, double unit, bk_variable *variable) {
    if (!row) return;
    variable->guess = (bk_guess){count, (double *)row + first};
    variable->least_unit = unit;
}

bk_status bk_guess_arcs(const bk_itinerary *itinerary, const bk_result *result, bk_problem *cut,
                        bk_error *error) {
    const bk_problem *problem = itinerary->problem;
    bk_phase *arc = cut->phases;
    for (int k = 0; k < problem->phase_count; k++) {
        const bk_phase *phase = &problem->phases[k];
        const bk_course *c = &itinerary->courses[k];
        const int arcs = c->cut_count + 1, varying = phase->state_count + phase->control_count;
        const int points =
            (int)fmin(BK_MOST_START_POINTS,
                      BK_START_POINTS + (double)bk_phase_nodes(result, &result->phases[k]) / arcs);
        double *times = BK_NEW(&cut->arena, double, arcs *points),
               *spans = BK_NEW(&cut->arena, double, arcs + 1);
        BK_TRY(
            bk_lone_or_agree(result->comm, times && spans ? BK_OK : BK_FAIL_MEMORY(error), error));
        list_times(c, &result->phases[k], phase->final.low_value == INFINITY, points, times);
        bk_samples_of_phase samples;
        BK_TRY(bk_sample_phase(problem, result, k, arcs * points, times, &cut->arena, &samples,
                               error));
        for (int a = 0; a <= arcs; a++) spans[a] = bk_arc_start(c, a);
        for (int a = 0; a < arcs; a++, arc++) {
            arc->time_guess = (bk_guess){2, spans + a};
            for (int v = 0; v < varying; v++)
                adopt(samples.rows[v], a * points, points, c->units[v],
                      v < phase->state_count ? &arc->states[v]
                                             : &arc->controls[v - phase->state_count]);
        }
        for (int i = 0; i < problem->parameter_count; i++)
            adopt(samples.rows[varying + i], 0, 1, c->units[varying + i], &cut->parameters[i]);
    }
    return BK_OK;
}

void bk_guess_detour(const bk_itinerary *itinerary, const bk_gate *gate, const double *detour,
                     bk_problem *cut) {
    const bk_phase *arc = cut->phases;
    for (const bk_course *c = itinerary->courses;
         c < itinerary->courses + itinerary->problem->phase_count; c++)
        for (int a = 0; a <= c->cut_count; a++, arc++) {
            const bool leads = a < c->cut_count && c->cuts[a].gate == gate,
                       leaves = a > 0 && c->cuts[a - 1].gate == gate;
            for (int i = 0; (leads || leaves) && i < arc->state_count; i++) {
                const bk_guess guess = arc->states[i].guess;
                for (int j = 0; j < guess.count; j++)
                    guess.values[j] +=
                        detour[i] * (leads ? j : guess.count - 1 - j) / (guess.count - 1);
            }
        }
}
