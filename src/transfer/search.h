/* Finds the best count of turns, and the flight that has it. */
#ifndef BK_TRANSFER_SEARCH_H
#define BK_TRANSFER_SEARCH_H

#include "transfer/span_search.h"
#include "transfer/start.h"

typedef struct {
    bk_transfer_model *model;
    bk_adapter *adapter;
    /* What is under way, for the adapter's watch. */
    const char *stage;
    char trying[64];
    double to_beat; /* the best objective so far, while another span is tried */
    double most_multiplier;
    /* Trials that are here at the start, as from a checkpoint, are not made again. */
    bk_trials tried;
} bk_search;

/* Collective. Leaves in `best` the best flight, or else the last one that was tried. */
bk_status bk_search_turns(bk_search *search, bk_solution *best);
/* Collective. The fastest flight where that takes only a part of a turn. */
bk_status bk_search_dash(bk_search *search, bk_solution *solution);
/* Marks the search as over, with this solution as its winner. */
void bk_search_conclude(bk_search *search, const bk_solution *winner);
/* Collective. Takes a solution at the search's resolution to the tolerance. */
bk_status bk_search_sharpen(bk_search *search, double tolerance, bk_solution *solution);
/* Whether a descent has no hope of beating the best so far. */
bool bk_search_gives_up(const bk_search *search, const bk_extremal *iterate,
                        const bk_descent_state *state);

#endif
