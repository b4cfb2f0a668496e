/* Controls that enter only through sine, cosine and tangent. */
#ifndef BK_MODEL_ANGLES_H
#define BK_MODEL_ANGLES_H

#include "model/model.h"

/* A whole turn of the control, in radians or in degrees, if that changes nothing and its finite
 * bounds span one. Otherwise 0. */
double bk_angle_period(bk_model *model, int phase, const bk_variable *control);

#endif
