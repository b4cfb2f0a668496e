/* Handing the caller the present iterate, and recognising it when it comes back as a guess. */
#ifndef BK_DRIVER_CHECKPOINT_H
#define BK_DRIVER_CHECKPOINT_H

#include "nlp/log.h"

/* Both are collective. `began` is when the making of the iterate did. */
bool bk_checkpoint_is_due(const bk_options *options, const bk_log *log, bool grid_is_done);
bk_status bk_checkpoint_hand_over(const bk_options *options, bk_log *log, double began,
                                  bk_result *iterate, bk_error *error);

/* Appends values to result->checkpoint. A failure shows in the result's arena. */
void bk_checkpoint_add(bk_result *result, int count, const bk_named_value *values);
/* A value that the guess has stored, if it is a checkpoint of this very input; or else NaN. */
double bk_checkpoint_state(const bk_options *options, const char *name);

#endif
