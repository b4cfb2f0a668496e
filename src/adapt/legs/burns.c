#include "adapt/legs/burns.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"

#include <stdlib.h>

static int by_time(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Adds the times that each rank has found to the schedule, and frees them. */
static bk_status merge(bk_schedule *own, bool failed, const bk_extremal *e, bk_schedule *all,
                       bk_error *error) {
    int rank = 0, before = 0, total = 0;
    MPI_Comm_rank(e->comm, &rank);
    MPI_Exscan(&own->count, &before, 1, MPI_INT, MPI_SUM, e->comm);
    MPI_Allreduce(&own->count, &total, 1, MPI_INT, MPI_SUM, e->comm);
    failed = failed || !bk_schedule_reserve(all, all->count + total);
    const bk_status status = bk_agree(e->comm, failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    if (status == BK_OK) {
        double *added = all->times + all->count;
        for (int i = 0; i < total; i++) added[i] = 0;
        for (int i = 0; i < own->count; i++) added[(rank ? before : 0) + i] = own->times[i];
        MPI_Allreduce(MPI_IN_PLACE, added, total, MPI_DOUBLE, MPI_SUM, e->comm);
        qsort(all->times, (size_t)(all->count += total), sizeof *all->times, by_time);
        bk_schedule_tidy(all, e->legs->from, bk_last_leg(e)->to);
    }
    free(own->times);
    return status;
}

static bool append(bk_schedule *list, double time) {
    if (!bk_schedule_reserve(list, list->count + 1)) return false;
    list->times[list->count++] = time;
    return true;
}

/* Behind a shutter, each half of an arc takes the wish of its neighbour, which is `off` if that is
 * closed too. So no switch lies on an edge, where the merit has a corner. */
bk_status bk_burns_adopt(const bk_extremal *e, bk_schedule *out, bk_error *error) {
    bk_schedule own = {0};
    bool fits = true;
    for (int k = 0; k < e->count; k++) {
        if (!bk_owns_leg(e, k)) continue;
        const bk_leg *leg = &e->legs[k];
        bool wish = leg->first_mode.on;
        if (k && leg[-1].last_mode.on != wish) fits &= append(&own, leg->from);
        for (int a = 0; a < leg->arc_count; a++) {
            const bk_arc *arc = bk_arcs_of(e, k) + a;
            if (arc->event.after.on == wish || (!arc->mode.stopped && arc->event.kind == BK_EDGE))
                continue;
            fits &= append(&own, bk_arc_time(arc, arc->mode.stopped ? 0 : 1));
            wish = !wish;
        }
        if (wish != leg->last_mode.on) fits &= append(&own, leg->to);
    }
    out->is_set = true;
    out->starts_on = e->legs->first_mode.on;
    out->count = 0;
    return merge(&own, !fits, e, out, error);
}

/* An arc's nodes and the points half way between them, where the error estimate looks. */
enum { SAMPLES = 2 * BK_ARC_NODES - 1 };

/* How far the switching function is on the wrong side for the arc's mode. */
static void sample_arc(const bk_flow *flow, const bk_arc *arc, double s[SAMPLES],
                       double depths[SAMPLES]) {
    bk_points between;
    bk_rates rates;
    bk_arc_midpoints(flow, arc, &between);
    for (int odd = 0; odd < 2; odd++) {
        const bk_points *points = odd ? &between : &arc->nodes;
        flow->system->rates(flow->system->context, bk_coasting(arc->mode), points, 0,
                            BK_ARC_NODES - odd, &rates);
        for (int j = 0; j < BK_ARC_NODES - odd; j++) {
            s[2 * j + odd] = points->s[j];
            depths[2 * j + odd] =
                (arc->mode.on ? 1 : -1) * (rates.switching[j] + bk_dither(flow, points->s[j]));
        }
    }
}

/* A run of samples on the wrong side. */
typedef struct {
    double from, to, area, deepest, at;
    bool is_open, touches_switch; /* at its deepest, so that moving the switch will do */
} dip;

/* At an end of the flight the seed is open, so that it moves with that end. */
static bool close_dip(dip *d, double worth, const bk_extremal *e, bk_schedule *seeds) {
    const dip was = *d;
    *d = (dip){0};
    if (!was.is_open || !(was.area > worth) || was.touches_switch) return true;
    const double length = BK_SEED_SHARE * (was.to - was.from), first = e->legs->from,
                 last = bk_last_leg(e)->to;
    double from = fmin(fmax(was.at - length / 2, was.from + length / 2), was.to - 1.5 * length),
           to = from + length;
    if (was.at == first) from = first, to = first + length;
    if (was.at == last) from = last - length, to = last;
    return append(seeds, from) && append(seeds, to);
}

/* What passes from one arc to the next. */
typedef struct {
    dip dip;
    bool after_switch;
} trail;

static bool seed_arc(const bk_flow *flow, double worth, const bk_extremal *e, const bk_arc *arc,
                     trail *t, bk_schedule *seeds) {
    const bool after_switch = t->after_switch;
    dip *d = &t->dip;
    double s[SAMPLES], depths[SAMPLES];
    bool fits = !(after_switch || arc->mode.stopped) || close_dip(d, worth, e, seeds);
    t->after_switch = arc->event.kind == BK_SWITCH;
    if (arc->mode.stopped) return fits;
    sample_arc(flow, arc, s, depths);
    for (int j = 0; j < SAMPLES; j++) {
        if (!(depths[j] > 0)) {
            fits &= close_dip(d, worth, e, seeds);
            continue;
        }
        const double before = s[j ? j - 1 : 0];
        if (!d->is_open) *d = (dip){.from = before, .is_open = true};
        d->to = s[j + 1 < SAMPLES ? j + 1 : j];
        d->area += depths[j] * (d->to - before) / 2;
        if (depths[j] <= d->deepest) continue;
        d->deepest = depths[j], d->at = s[j];
        d->touches_switch = j == 0 ? after_switch : j + 1 == SAMPLES && t->after_switch;
    }
    return fits;
}

/* A dip may run over several legs, so the ranks take them in order. */
bk_status bk_burns_seed(const bk_flow *flow, double worth, const bk_extremal *e, bk_schedule *out,
                        bk_error *error) {
    bk_schedule own = {0};
    trail t = {0};
    bool fits = true;
    for (int k = 0; k < e->count; k++) {
        if (k) bk_hand_over(e, bk_leg_owner(e, k - 1), bk_leg_owner(e, k), &t, sizeof t);
        if (!bk_owns_leg(e, k)) continue;
        for (int a = 0; a < e->legs[k].arc_count; a++)
            fits &= seed_arc(flow, worth, e, bk_arcs_of(e, k) + a, &t, &own);
        if (k + 1 == e->count) fits &= close_dip(&t.dip, worth, e, &own);
    }
    return merge(&own, !fits, e, out, error);
}
