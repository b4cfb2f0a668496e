/* The times at which inequalities become active or stop being so. */
#ifndef BK_TRANSCRIPTION_EVENTS_H
#define BK_TRANSCRIPTION_EVENTS_H

#include "grid/cache.h"
#include "transcription/trajectory.h"

typedef struct {
    int phase, row;
    double at;      /* fraction of the phase */
    double spacing; /* of the nodes there */
    double loss;    /* of the objective, where a knot pins a switch beside its proper place */
    bool activates, jumps;
    int singular; /* of a switch: -1 if a singular arc ends there, and 1 if one begins */
} bk_event;

/* Whether b, the later, lies within a node or so of a. */
static inline bool bk_events_together(const bk_event *a, const bk_event *b) {
    return b->at - a->at <= 1.5 * fmax(a->spacing, b->spacing);
}

/* In order of phase and time. Every rank has them all. */
typedef struct {
    bk_arena arena;
    int count;
    bk_event *items;
} bk_events;

/* Lack of memory shows in the list's arena. */
void bk_events_add(bk_events *events, bk_event event);
/* Collective. Replaces *all by what each rank has found. */
bk_status bk_events_gather(bk_events *own, MPI_Comm comm, bk_events *all, bk_error *error);
/* Puts each event that lies within a node of a knot on that knot. */
void bk_events_move_to_knots(bk_events *events, bk_mesh mesh);
/* How many there are, if those that lie together count as one. */
int bk_events_switches(const bk_events *events);
/* Collective. Replaces *events. The trajectory is in the solver's units. */
bk_status bk_events_find(const bk_trajectory *trajectory, const bk_program *program,
                         bk_grid_cache *grids, MPI_Comm comm, bk_events *events, bk_error *error);

#endif
