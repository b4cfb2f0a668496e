#include "transcription/legs/leg.h"

#include "transcription/legs/jump.h"
#include "transcription/legs/roots.h"

#include <stdlib.h>
#include <string.h>

/* A flight that needs this many tries for the stretch of one longest arc is leaving the model's
 * domain, or chatters. */
enum { MOST_TRIES = 400 };

static bk_arc *next_arc(bk_arcs *arcs) {
    if (arcs->count == arcs->room) {
        const int room = arcs->room + arcs->room / 2 + 64;
        bk_arc *items = realloc(arcs->items, (size_t)room * sizeof *items);
        arcs->out_of_memory |= !items;
        if (!items) return NULL;
        arcs->items = items;
        arcs->room = room;
    }
    return &arcs->items[arcs->count];
}

static double longest_arc(const bk_flow *flow) {
    const bk_resolution *r = &flow->resolution;
    const double longest = fmin(flow->system->longest_arc, r->longest);
    /* The nodes resolve a wave and a quarter of the dither. */
    return r->dither > 0 ? fmin(longest, 2.5 * M_PI / r->frequency) : longest;
}

/* The error goes as a high power of the length, but less than the degree until it is small. */
static double stretch(double error) { return fmin(fmax(0.85 * pow(error, -1.0 / 12), 0.4), 2); }

static double dither_cost(const bk_flow *flow, const bk_arc *arc) {
    double sum = 0;
    for (int j = 0; j < BK_ARC_NODES && flow->resolution.dither > 0; j++)
        sum += flow->weights[j] * bk_dither(flow, arc->nodes.s[j]);
    return bk_arc_half(arc) * sum;
}

bool bk_leg_fly(const bk_flow *flow, bk_leg *leg, bk_arcs *arcs) {
    const double longest = longest_arc(flow);
    double s = leg->from, length = longest, *y = leg->end;
    memcpy(y, leg->start, sizeof leg->start);
    bk_mode mode = bk_mode_at(flow, s, y);
    bk_arc_event last = {.kind = BK_NO_EVENT};
    bk_rates rates;
    leg->first_mode = mode;
    leg->surcharge = 0;
    leg->first_arc = arcs->count;
    leg->arc_count = 0;
    for (long tries = MOST_TRIES * (long)ceil((leg->to - s) / longest); s < leg->to; tries--) {
        bk_arc *arc = next_arc(arcs);
        if (!arc || !tries) return false;
        const int entry =
            flow->schedule && !mode.stopped ? bk_schedule_passed(flow->schedule, s) : -1;
        const double planned =
            entry >= 0 && entry < flow->schedule->count ? flow->schedule->times[entry] : INFINITY;
        const double end = fmin(planned, leg->to), pieces = ceil((end - s) / length);
        const double to = pieces > 1 ? s + fmin(length, (end - s) / fmin(pieces, 2)) : end;
        if (!(to > s)) return false;
        arc->mode = mode;
        const double error = bk_arc_collocate(flow, s, to, y, arc, &rates);
        if (!(error < 1) || to < end) length = fmin((to - s) * stretch(error), longest);
        if (!(error < 1)) continue;

        const double tau = bk_first_event(flow, &rates, last, arc);
        if (tau < 1) bk_arc_cut(flow, tau, arc);
        if (to == planned && arc->event.kind == BK_NO_EVENT)
            arc->event = (bk_arc_event){.kind = BK_SWITCH, .is_planned = true, .entry = entry};
        mode = bk_jump(flow, arc, y);
        last = arc->event;
        if (arc->mode.on) leg->surcharge += dither_cost(flow, arc);
        if (last.kind == BK_TOUCH) leg->surcharge += bk_barrier_at(flow, last.clearance).value;
        s = bk_arc_to(arc);
        arcs->count++;
        if (!isfinite(last.multiplier)) return false;
    }
    leg->last_mode = mode;
    leg->arc_count = arcs->count - leg->first_arc;
    return leg->arc_count > 0;
}
