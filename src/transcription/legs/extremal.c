#include "transcription/legs/extremal.h"

#include "base/error.h"
#include "base/lone.h"
#include "base/parameters.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LEGS = 1 << 20 };
/* An end leg shorter than this share of the spacing joins its neighbour. */
static const double SLIVER = 0.01;

int bk_leg_owner(const bk_extremal *e, int k) {
    const int size = bk_lone_or_size(e->comm), block = e->count / (size * BK_BLOCKS_A_RANK);
    return (block ? k / block : k) % size;
}

bool bk_owns_leg(const bk_extremal *e, int k) {
    return bk_leg_owner(e, k) == bk_lone_or_rank(e->comm);
}

void bk_share_legs(const bk_extremal *e, void *items, size_t item_size) {
    if (bk_lone_or_size(e->comm) == 1) return;
    for (int k = 0; k < e->count; k++)
        if (!bk_owns_leg(e, k)) memset((char *)items + (size_t)k * item_size, 0, item_size);
    MPI_Allreduce(MPI_IN_PLACE, items, e->count * (int)(item_size / sizeof(uint64_t)), MPI_UINT64_T,
                  MPI_BOR, e->comm);
}

void bk_hand_over(const bk_extremal *e, int from, int to, void *item, size_t size) {
    const int rank = bk_lone_or_rank(e->comm);
    if (from == to) return;
    if (rank == from) MPI_Send(item, (int)size, MPI_BYTE, to, 0, e->comm);
    if (rank == to) MPI_Recv(item, (int)size, MPI_BYTE, from, 0, e->comm, MPI_STATUS_IGNORE);
}

void bk_sum_over_legs(const bk_extremal *e, bk_leg_terms terms, const void *context, int count,
                      double *sums) {
    for (int k = 0; k < e->count; k++) {
        memset(e->legs[k].sums, 0, sizeof e->legs[k].sums);
        if (bk_owns_leg(e, k)) terms(context, e, k, e->legs[k].sums);
    }
    bk_share_legs(e, e->legs, sizeof *e->legs);
    memset(sums, 0, (size_t)count * sizeof *sums);
    for (int k = 0; k < e->count; k++)
        for (int i = 0; i < count; i++) sums[i] += e->legs[k].sums[i];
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
    bk_share_legs(e, e->legs, sizeof *e->legs);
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
    e->arcs.count = 0;
    e->joined = false;
    const bk_flow own = scheduled(flow, e);
    for (int k = 0; k < e->count; k++)
        if (bk_owns_leg(e, k) && !bk_leg_fly(&own, &e->legs[k], &e->arcs)) break;
    return conclude(e, error);
}

/* NOLINTNEXTLINE(clang-analyzer-optin.mpi.MPI-Checker): it knows no barrier and no null request. */
static void finish(MPI_Request *request) { MPI_Wait(request, MPI_STATUS_IGNORE); }

/* Fills the wait for a message with work on the legs from `*next` up to `end`. */
static void work_until(MPI_Request *request, const bk_extremal *e, bk_steering steering, int *next,
                       int end) {
    for (int arrived = 0; steering.meanwhile && *next < end; ++*next) {
        if (!bk_owns_leg(e, *next) || !e->legs[*next].arc_count) continue;
        MPI_Test(request, &arrived, MPI_STATUS_IGNORE);
        if (arrived) return;
        steering.meanwhile(steering.context, e, *next);
    }
    finish(request);
}

bk_status bk_extremal_roll(const bk_flow *flow, bk_extremal *e, bk_steering steering,
                           bk_error *error) {
    BK_TRY(bk_extremal_lay(flow, e, error));
    e->arcs.count = 0;
    e->joined = true;
    if (e->count) bk_schedule_tidy(&e->schedule, e->legs->from, bk_last_leg(e)->to);
    const bk_flow own = scheduled(flow, e);
    MPI_Request request = MPI_REQUEST_NULL, sent = MPI_REQUEST_NULL;
    int worked = 0;
    for (int k = 0; k < e->count; k++) {
        bk_leg *leg = &e->legs[k];
        if (!bk_owns_leg(e, k)) continue;
        if (k && !bk_owns_leg(e, k - 1)) {
            MPI_Irecv(leg - 1, sizeof *leg, MPI_BYTE, bk_leg_owner(e, k - 1), 0, e->comm, &request);
            work_until(&request, e, steering, &worked, k);
        }
        if (k == 0 || leg[-1].arc_count) {
            if (k) memcpy(leg->start, leg[-1].end, sizeof leg->start);
            steering.steer(steering.context, e, k, leg->start);
            bk_leg_fly(&own, leg, &e->arcs);
        }
        if (k + 1 == e->count || bk_owns_leg(e, k + 1)) continue;
        finish(&sent);
        MPI_Isend(leg, sizeof *leg, MPI_BYTE, bk_leg_owner(e, k + 1), 0, e->comm, &sent);
    }
    if (bk_lone_or_size(e->comm) > 1) {
        MPI_Ibarrier(e->comm, &request);
        work_until(&request, e, steering, &worked, e->count);
    }
    finish(&sent);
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
