/* Makes the schedule of a flown extremal, and adds to it. Both are collective. */
#ifndef BK_ADAPT_LEGS_BURNS_H
#define BK_ADAPT_LEGS_BURNS_H

#include "transcription/legs/extremal.h"

/* The switches of the flight as it stands. */
bk_status bk_burns_adopt(const bk_extremal *extremal, bk_schedule *out, bk_error *error);

typedef struct {
    double worth; /* the least gain from following a dip */
    double share; /* of the dip that its seed fills, up to a half */
} bk_seeding;

/* Adds to a copy of the flight's schedule a short burn or coast wherever the switching function
 * dips to the wrong side. */
bk_status bk_burns_seed(const bk_flow *flow, bk_seeding how, const bk_extremal *extremal,
                        bk_schedule *out, bk_error *error);

#endif
