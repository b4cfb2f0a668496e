#include "transcription/legs/extremal.h"

#include "base/agree.h"
#include "base/error.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_LEGS = 1 << 20 };
/* An end leg shorter than this share of the spacing joins its neighbour. */
static const double SLIVER = 0.01;

int bk_first_leg(const bk_extremal *extremal, int rank) {
    int size = 1;
    MPI_Comm_size(extremal->comm, &size);
    return (int)((long)extremal->count * rank / size);
}

void bk_own_legs(const bk_extremal *extremal, int *first, int *end) {
    int rank = 0;
    MPI_Comm_rank(extremal->comm, &rank);
    *first = bk_first_leg(extremal, rank);
    *end = bk_first_leg(extremal, rank + 1);
}

static void share_from(const bk_extremal *extremal, int rank, void *items, size_t item_size) {
    const size_t first = (size_t)bk_first_leg(extremal, rank),
                 count = (size_t)bk_first_leg(extremal, rank + 1) - first;
    MPI_Bcast((char *)items + first * item_size, (int)(count * item_size), MPI_BYTE, rank,
              extremal->comm);
}

void bk_share_legs(const bk_extremal *extremal, void *items, size_t item_size) {
    int size = 1;
    MPI_Comm_size(extremal->comm, &size);
    for (int rank = 0; rank < size && size > 1; rank++)
        share_from(extremal, rank, items, item_size);
}

static bk_status resize(bk_extremal *extremal, int count, bk_error *error) {
    extremal->count = count;
    extremal->flown = false;
    if (count <= extremal->room) return BK_OK;
    const int room = count + count / 8 + 8;
    bk_leg *legs = realloc(extremal->legs, (size_t)room * sizeof *legs);
    if (legs) extremal->legs = legs, extremal->room = room;
    return bk_agree(extremal->comm, legs ? BK_OK : BK_FAIL_MEMORY(error), error);
}

bk_status bk_extremal_lay(const bk_flow *flow, bk_extremal *e, bk_error *error) {
    bk_departure departure = flow->system->depart(flow->system->context, e->free);
    MPI_Bcast(&departure, sizeof departure, MPI_BYTE, 0, e->comm);
    const double first = floor((departure.from - e->origin) / e->spacing + SLIVER);
    const double count = ceil((departure.to - e->origin) / e->spacing - SLIVER) - first;
    const bool fits = departure.to > departure.from && count < MOST_LEGS && fabs(first) < MOST_LEGS;
    BK_TRY(resize(e, fits ? (int)fmax(count, 1) : 0, error));
    if (!fits) return BK_OK;
    e->first = (long)first;
    for (int k = 0; k < e->count; k++)
        e->legs[k] = (bk_leg){.from = k ? e->origin + (first + k) * e->spacing : departure.from,
                              .to = k + 1 < e->count ? e->origin + (first + k + 1) * e->spacing
                                                     : departure.to};
    memcpy(e->legs->start, departure.x, sizeof departure.x);
    return BK_OK;
}

static bk_flow scheduled(const bk_flow *flow, const bk_extremal *e) {
    bk_flow own = *flow;
    own.schedule = e->schedule.is_set ? &e->schedule : NULL;
    return own;
}

static bk_status conclude(bk_extremal *e, bk_error *error) {
    e->flown = e->count > 0;
    e->nodes = 0;
    for (int k = 0; k < e->count; k++) {
        e->flown &= e->legs[k].arc_count > 0;
        e->nodes += (long)BK_ARC_NODES * e->legs[k].arc_count;
    }
    if (e->flown) return BK_OK;
    return bk_agree(e->comm, e->arcs.out_of_memory ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

bk_status bk_extremal_fly(const bk_flow *flow, bk_extremal *e, bk_error *error) {
    int first = 0, end = 0;
    bk_own_legs(e, &first, &end);
    e->arcs.count = 0;
    e->joined = false;
    const bk_flow own = scheduled(flow, e);
    for (int k = first; k < end && bk_leg_fly(&own, &e->legs[k], &e->arcs); k++) continue;
    bk_share_legs(e, e->legs, sizeof *e->legs);
    return conclude(e, error);
}

bk_status bk_extremal_roll(const bk_flow *flow, bk_extremal *e, bk_steering steering,
                           const void *context, bk_error *error) {
    int size = 1, first = 0, end = 0;
    BK_TRY(bk_extremal_lay(flow, e, error));
    MPI_Comm_size(e->comm, &size);
    bk_own_legs(e, &first, &end);
    e->arcs.count = 0;
    e->joined = true;
    if (e->count) bk_schedule_tidy(&e->schedule, e->legs->from, bk_last_leg(e)->to);
    const bk_flow own = scheduled(flow, e);
    for (int rank = 0; rank < size; rank++) {
        const bool mine = bk_first_leg(e, rank) == first && bk_first_leg(e, rank + 1) == end;
        for (int k = first; mine && k < end && (k == 0 || e->legs[k - 1].arc_count); k++) {
            bk_leg *leg = &e->legs[k];
            if (k) memcpy(leg->start, leg[-1].end, sizeof leg->start);
            steering(context, e, k, leg->start);
            bk_leg_fly(&own, leg, &e->arcs);
        }
        if (size > 1) share_from(e, rank, e->legs, sizeof *e->legs);
    }
    return conclude(e, error);
}

bk_status bk_extremal_copy(const bk_extremal *from, bk_extremal *to, bk_error *error) {
    const bk_extremal kept = *to;
    *to = *from;
    to->legs = kept.legs, to->room = kept.room, to->arcs = kept.arcs;
    to->schedule = kept.schedule;
    const bool fits = bk_schedule_copy(&from->schedule, &to->schedule);
    BK_TRY(bk_agree(to->comm, fits ? BK_OK : BK_FAIL_MEMORY(error), error));
    BK_TRY(resize(to, from->count, error));
    if (from->count) memcpy(to->legs, from->legs, (size_t)from->count * sizeof *to->legs);
    return BK_OK;
}

void bk_extremal_free(bk_extremal *extremal) {
    free(extremal->legs);
    free(extremal->arcs.items);
    free(extremal->schedule.times);
    *extremal = (bk_extremal){.comm = extremal->comm};
}
