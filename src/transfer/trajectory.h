/* An extremal as a phase of a result, in the user's units. */
#ifndef BK_TRANSFER_TRAJECTORY_H
#define BK_TRANSFER_TRAJECTORY_H

#include "model/result.h"
#include "transcription/legs/extremal.h"
#include "transfer/model.h"

/* What one of the model's states is in km, kg or days. The mass falls as its state rises. */
double bk_trajectory_unit(const bk_transfer_model *model, int state);
/* Collective. Adds a phase, in which each arc is a segment on the result's grid. With no flight,
 * the phase is the point of departure. */
bk_status bk_trajectory_report(const bk_transfer_model *model, const bk_flow *flow,
                               const bk_extremal *extremal, bool with_throttle, bk_result *result,
                               bk_error *error);

#endif
