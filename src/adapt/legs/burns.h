/* Makes the schedule of a flown extremal, and adds to it. Both are collective. */
#ifndef BK_ADAPT_LEGS_BURNS_H
#define BK_ADAPT_LEGS_BURNS_H

#include "transcription/legs/extremal.h"

/* The switches of the flight as it stands. */
bk_status bk_burns_adopt(const bk_extremal *extremal, bk_schedule *out, bk_error *error);

/* Adds to a copy of the flight's schedule a short burn or coast wherever the switching function
 * dips to the wrong side, and following it would gain more than `worth`. */
bk_status bk_burns_seed(const bk_flow *flow, double worth, const bk_extremal *extremal,
                        bk_schedule *out, bk_error *error);

#endif
