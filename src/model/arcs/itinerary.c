#include "model/arcs/itinerary.h"

#include "base/error.h"
#include "base/parameters.h"
#include "model/arcs/corners.h"

#include <math.h>
#include <stdlib.h>

static double within(double wanted, double low, double high) {
    return fmin(fmax(wanted, low), high);
}

/* The span must hold the times of at(...). */
static void guess_span(const bk_itinerary *it, int k, bk_timing t) {
    const bk_problem *problem = it->problem;
    const bk_phase *phase = &problem->phases[k];
    bk_course *c = &it->courses[k];
    c->knows_start = t.earliest_start == t.latest_start;
    c->knows_end = t.earliest_end == t.latest_end;
    double first = INFINITY, last = -INFINITY;
    for (const bk_term *term = problem->terms; term < problem->terms + problem->term_count; term++)
        if (term->kind == BK_TERM_AT && term->phase == k)
            first = fmin(first, term->time.low_value), last = fmax(last, term->time.low_value);
    const double *guess = phase->time_guess.count ? phase->time_guess.values : NULL;
    const double start = phase->time_continues ? it->courses[phase->follows].end
                         : guess               ? guess[0]
                                               : 0;
    c->start = within(start < first ? start : first - 1, t.earliest_start, t.latest_start);
    const double least = fmax(fmax(t.earliest_end, last), c->start),
                 room = least > c->start ? least - c->start : 1;
    c->end = isfinite(t.latest_end) ? (least + t.latest_end) / 2 : least + room;
    if (guess && guess[1] > least && guess[1] <= t.latest_end) c->end = guess[1];
    if (isinf(c->end)) c->end = c->start + BK_ENDLESS_SPAN;
}

bk_status bk_itinerary_open(bk_itinerary *it, const bk_problem *problem, bk_error *error) {
    *it = (bk_itinerary){.problem = problem, .graph = bk_graph_copy(problem->graph)};
    it->courses = BK_NEW(&it->arena, bk_course, problem->phase_count);
    bk_timing *timings = BK_NEW(&it->arena, bk_timing, problem->phase_count);
    if (!it->graph || !it->courses || !timings) return BK_FAIL_MEMORY(error);
    it->problem = bk_corners_as_jumps(problem, it->graph, &it->arena);
    for (int k = 0; k < problem->phase_count; k++) {
        bk_phase_timing(problem, k, timings);
        guess_span(it, k, timings[k]);
        it->courses[k].jumps = bk_jumps_find(it->problem, k, it->graph, &it->arena);
        it->courses[k].depths = BK_NEW(&it->arena, double, problem->phases[k].path_count);
    }
    return bk_itinerary_update(it, error);
}

void bk_itinerary_close(bk_itinerary *it) {
    bk_graph_destroy(&it->graph);
    bk_arena_free(&it->arena);
}

double bk_course_instant(const bk_course *c, double time) {
    return BK_INSTANT * fmin(c->end - c->start, fabs(time - c->start) + 1) +
           BK_ROUNDING * fabs(time);
}

static void add_cut(bk_itinerary *it, bk_course *c, bk_cut cut) {
    const double instant = bk_course_instant(c, cut.time);
    const bool is_start = c->knows_start && cut.time <= c->start + instant,
               is_end = c->knows_end && cut.time >= c->end - instant;
    bk_cut *cuts =
        is_start || is_end ? NULL : bk_arena_grow(&it->arena, c->cuts, c->cut_count, sizeof cut);
    if (cuts) (c->cuts = cuts)[c->cut_count++] = cut;
}

/* One step of Newton's method from the root keeps its derivatives by the constants. */
static bk_expr time_of_root(const bk_itinerary *it, bk_expr time, bk_expr miss, double root) {
    bk_graph *g = it->graph;
    bk_expr slope = BK_ZERO;
    const bk_expr at = bk_number(g, root);
    bk_gradient(g, miss, 1, &time, &slope);
    const double rate = bk_value(g, bk_itinerary_fold(it, slope), 1, &time, &root);
    if (!isnormal(rate)) return at;
    bk_substitute(g, 1, &time, &at, 1, &miss);
    return bk_sub(g, at,
                  bk_div(g, bk_sub(g, miss, bk_itinerary_fold(it, miss)), bk_number(g, rate)));
}

static void add_cuts_of_jump(bk_itinerary *it, int k, int j) {
    bk_course *c = &it->courses[k];
    const bk_jump *jump = &c->jumps.items[j];
    for (const bk_run *run = jump->runs + 1; run < jump->runs + jump->run_count; run++) {
        const int lower = run[-1].mode < run->mode ? run[-1].mode : run->mode;
        const bk_expr miss =
            bk_sub(it->graph, jump->argument, bk_number(it->graph, jump->breaks[lower / 2]));
        bk_cut cut = {run->from, -1, -1, jump->line, NULL, j};
        if (jump->of_time)
            cut.when = time_of_root(it, it->problem->phases[k].time, miss, run->from);
        else if (!jump->has_control && run[-1].mode % 2 == 0) /* it leaves a break when it will */
            cut.condition = miss;
        add_cut(it, c, cut);
    }
}

static int by_time(const void *a, const void *b) {
    const bk_cut *p = a, *q = b;
    return p->time != q->time ? (p->time > q->time) - (p->time < q->time) : p->jump - q->jump;
}

/* Of cuts at one instant, the best known stands for all. An inner jump moves the outer ones. */
static bool outranks(const bk_cut *a, const bk_cut *b) {
    const int first = 2 * (a->when >= 0) + (a->condition >= 0),
              second = 2 * (b->when >= 0) + (b->condition >= 0);
    return first != second ? first > second : a->jump < b->jump;
}

static void merge_cuts(bk_course *c) {
    if (!c->cut_count) return;
    qsort(c->cuts, (size_t)c->cut_count, sizeof *c->cuts, by_time);
    int kept = 0;
    for (const bk_cut *cut = c->cuts; cut < c->cuts + c->cut_count; cut++) {
        const bool is_new =
            !kept || cut->time - c->cuts[kept - 1].time > bk_course_instant(c, cut->time);
        kept += is_new;
        if (is_new || outranks(cut, &c->cuts[kept - 1])) c->cuts[kept - 1] = *cut;
    }
    c->cut_count = kept;
}

bk_status bk_itinerary_update(bk_itinerary *it, bk_error *error) {
    const bk_problem *problem = it->problem;
    if (it->arena.failed) return BK_FAIL_MEMORY(error);
    for (int k = 0; k < problem->phase_count; k++)
        it->courses[k].cut_count = 0, it->courses[k].cuts = NULL;
    for (const bk_term *t = problem->terms; t < problem->terms + problem->term_count; t++)
        if (t->kind == BK_TERM_AT)
            add_cut(it, &it->courses[t->phase],
                    (bk_cut){t->time.low_value, t->time.low, -1, t->line, NULL, -1});
    for (int k = 0; k < problem->phase_count; k++) {
        bk_course *c = &it->courses[k];
        for (int g = 0; g < c->gate_count; g++)
            add_cut(it, c,
                    (bk_cut){c->gates[g].time, -1, c->gates[g].plane, problem->phases[k].line,
                             &c->gates[g], -1});
        for (int j = 0; j < c->jumps.count; j++)
            if (c->jumps.items[j].run_count) add_cuts_of_jump(it, k, j);
        merge_cuts(c);
    }
    return it->arena.failed || bk_graph_failed(it->graph) ? BK_FAIL_MEMORY(error) : BK_OK;
}

/* Linear between the cuts, which keeps the order of all times. */
static double retimed(const bk_course *c, const double *times, double time) {
    int arc = 0, high = c->cut_count;
    while (arc < high) {
        const int middle = (arc + high + 1) / 2;
        if (bk_arc_start(c, middle) <= time)
            arc = middle;
        else
            high = middle - 1;
    }
    const double length = bk_arc_start(c, arc + 1) - bk_arc_start(c, arc);
    return times[arc] +
           (length > 0 ? (time - bk_arc_start(c, arc)) / length * (times[arc + 1] - times[arc])
                       : 0);
}

/* A vanished arc is kept open, lest its two cuts become one. */
void bk_itinerary_retime(bk_itinerary *it, double *times) {
    for (bk_course *c = it->courses; c < it->courses + it->problem->phase_count;
         times += c++->cut_count + 2) {
        if (c->knows_start) times[0] = c->start;
        for (int a = 1; a <= c->cut_count + 1; a++) {
            const bool is_known = a <= c->cut_count ? c->cuts[a - 1].when >= 0 : c->knows_end;
            times[a] = is_known ? bk_arc_start(c, a)
                                : fmax(times[a], times[a - 1] + 4 * bk_course_instant(c, times[a]));
        }
        for (int g = 0; g < c->gate_count; g++)
            c->gates[g].time = retimed(c, times, c->gates[g].time);
        for (const bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++)
            for (int r = 0; r < jump->run_count && !jump->of_time; r++)
                jump->runs[r].from = retimed(c, times, jump->runs[r].from);
        c->start = times[0], c->end = times[c->cut_count + 1];
        for (int a = 0; a < c->cut_count; a++) c->cuts[a].time = times[a + 1];
    }
}
