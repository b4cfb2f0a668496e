/* Ranks that each solve by themselves, and then share the best that any has found. */
#ifndef BK_TRANSFER_RACE_H
#define BK_TRANSFER_RACE_H

#include "nlp/log.h"

typedef struct {
    bk_log *shared, log; /* the second is this rank's own */
    bk_options options;  /* with no guess and no checkpoints, which are spread over all ranks */
    int rank, ranks;
    bk_result *best; /* of this rank */
    /* Whether an unverified flight wins over a solved one that is worse beyond its doubt. */
    bool weighs_doubt;
} bk_race;

/* The race must not move afterwards. */
void bk_race_open(bk_race *race, bk_log *shared);
/* Takes *result, and keeps it if it is the best so far. */
void bk_race_offer(bk_race *race, bk_result **result);
/* Collective. Ends the race, given how this rank fared. Some rank must have a result. */
bk_status bk_race_close(bk_race *race, bk_status status, bk_result **out, bk_error *error);

#endif
