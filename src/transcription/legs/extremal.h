/* A whole flight of a switched system, cut into legs. Every rank has the ends of all legs, and the
 * arcs of its own share of them. Blocks of legs are dealt to the ranks in turn, so that a rank can
 * work on the block that it has flown while the flight goes on at the next. No figure depends on
 * the count of ranks. */
#ifndef BK_TRANSCRIPTION_LEGS_EXTREMAL_H
#define BK_TRANSCRIPTION_LEGS_EXTREMAL_H

#include "transcription/legs/leg.h"

#include <mpi.h>

typedef struct {
    MPI_Comm comm;
    double free[BK_MOST_FREE], multipliers[BK_MOST_CONDITIONS];
    /* Leg k starts at origin + (first + k) spacing, but for the first. So legs stay in place when
     * an end of the flight moves, and only those at that end stretch, appear or vanish. */
    double origin, spacing;
    long first;
    int count, room;
    bk_leg *legs;
    bk_arcs arcs;
    bk_schedule schedule; /* on every rank */
    bool flown, joined;   /* joined: each leg starts at the state where the one before ends */
    long nodes;           /* on all ranks */
} bk_extremal;

typedef struct {
    /* Gives the costates at the start of leg k. They come in as the leg before left them. */
    void (*steer)(void *context, const bk_extremal *extremal, int k, double y[BK_CANONICAL]);
    /* If set, a rank that waits for the flight calls this on the legs that it has flown, in order.
     * How far it gets is a matter of timing. */
    void (*meanwhile)(void *context, const bk_extremal *extremal, int k);
    void *context;
} bk_steering;

int bk_leg_owner(const bk_extremal *extremal, int k);
bool bk_owns_leg(const bk_extremal *extremal, int k);
/* Collective. Each rank has filled the items of its own legs, and gets the rest. Their size is a
 * multiple of eight bytes. */
void bk_share_legs(const bk_extremal *extremal, void *items, size_t item_size);
/* Sends an item between two ranks, which may be one. The other ranks pass. */
void bk_hand_over(const bk_extremal *extremal, int from, int to, void *item, size_t size);

/* Adds the terms of a leg to some sums, BK_MOST_SUMS at most. */
typedef void (*bk_leg_terms)(const void *context, const bk_extremal *extremal, int k, double *sums);
/* Collective. Each leg is summed by its owner, and the legs are then added in order. */
void bk_sum_over_legs(const bk_extremal *extremal, bk_leg_terms terms, const void *context,
                      int count, double *sums);

/* The calls below are collective. They fail only for want of memory; `flown` tells the rest. */

/* Cuts the time that the free parameters give into legs. There are none if it is empty. */
bk_status bk_extremal_lay(const bk_flow *flow, bk_extremal *extremal, bk_error *error);
/* Flies each leg from the start that it has, on all ranks at once. */
bk_status bk_extremal_fly(const bk_flow *flow, bk_extremal *extremal, bk_error *error);
/* Lays the legs and flies them one after another, so that they are joined. */
bk_status bk_extremal_roll(const bk_flow *flow, bk_extremal *extremal, bk_steering steering,
                           bk_error *error);
/* All but the arcs, so the copy is not flown. */
bk_status bk_extremal_copy(const bk_extremal *from, bk_extremal *to, bk_error *error);
void bk_extremal_free(bk_extremal *extremal);

/* Of a leg that this rank owns. */
static inline const bk_arc *bk_arcs_of(const bk_extremal *e, int k) {
    return e->arcs.items + e->legs[k].first_arc;
}
static inline const bk_leg *bk_last_leg(const bk_extremal *e) { return &e->legs[e->count - 1]; }
static inline double bk_extremal_span(const bk_extremal *e) {
    return bk_last_leg(e)->to - e->legs->from;
}

#endif
