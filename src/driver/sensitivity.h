/* At an optimum, the objective's derivative by a constant is that of the Lagrangian. */
#ifndef BK_DRIVER_SENSITIVITY_H
#define BK_DRIVER_SENSITIVITY_H

#include "transcription/instance.h"

/* Collective. Adds multipliers and sensitivities to a result, from a trajectory in the user's
 * units. */
bk_status bk_add_sensitivities(bk_instance *in, const bk_trajectory *trajectory, bk_result *result);

#endif
