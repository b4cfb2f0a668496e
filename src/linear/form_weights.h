/* The operator works in costates, with no weights on its rows. A form's own system is R K C, where
 * R puts the quadrature weights on rows, and C turns raw multipliers into costates. */
#ifndef BK_LINEAR_FORM_WEIGHTS_H
#define BK_LINEAR_FORM_WEIGHTS_H

#include "transcription/system.h"

typedef enum { BK_SCALE_ROWS, BK_UNSCALE_ROWS, BK_TO_COSTATES, BK_FROM_COSTATES } bk_scaling;

/* Whether R or C is anything but the identity. */
static inline bool bk_form_is_scaled(bk_form form) {
    return form.weighted_state || form.weighted_costate;
}

/* out = R in, R^-1 in, C in or C^-1 in, for linear vectors that may be one and the same. */
void bk_kkt_scale(const bk_system *system, bk_scaling scaling, const double *in, double *out);

#endif
