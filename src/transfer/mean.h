/* Mean elements: a, f, g, h and k, averaged in time over the turn of coasting under the zonal
 * harmonics that has the craft at its middle. The longitude is the craft's own. */
#ifndef BK_TRANSFER_MEAN_H
#define BK_TRANSFER_MEAN_H

#include "transfer/dynamics.h"

/* Both change equinoctial elements in place. Lengths are in the unit of the dynamics. */
void bk_mean_from_osculating(const bk_dynamics *dynamics, double elements[BK_ELEMENTS]);
void bk_osculating_from_mean(const bk_dynamics *dynamics, double elements[BK_ELEMENTS]);

#endif
