/* Keeps the step of the free parameters and the multipliers within what its model can be trusted
 * for, by setting the shift of the reduced system. */
#ifndef BK_NLP_LEGS_BORDER_STEP_H
#define BK_NLP_LEGS_BORDER_STEP_H

#include "linear/legs/riccati.h"

/* Holds the parameters that are on a bound and pressed against it, and those with no range. Then
 * makes the rest convex; false if they were not. `border` is the reduced right-hand side. The
 * curvature is the merit's with the multipliers held, or else that along the conditions. */
bool bk_border_convexify(const bk_switched *system, const bk_extremal *extremal,
                         const double *border, bool along_conditions, bk_leg_riccati *riccati);
/* Damps the step to `trust` times each reach. True if it had to. */
bool bk_border_limit(const bk_switched *system, const bk_extremal *extremal, const double *border,
                     double trust, bk_leg_riccati *riccati);

#endif
