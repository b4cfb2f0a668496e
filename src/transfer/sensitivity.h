/* The derivatives of a transfer's objective by its constants and by its fixed ends. */
#ifndef BK_TRANSFER_SENSITIVITY_H
#define BK_TRANSFER_SENSITIVITY_H

#include "adapt/legs/adapt.h"
#include "model/result.h"
#include "transfer/model.h"

/* Collective. Lack of memory shows in the result's arena. */
void bk_transfer_sensitivities(const bk_transfer_model *model, const bk_flow *flow,
                               const bk_solution *solution, bk_result *result);

#endif
