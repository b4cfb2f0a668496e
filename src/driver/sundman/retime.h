/* Takes a solution from Sundman's time to the problem's own. */
#ifndef BK_DRIVER_SUNDMAN_RETIME_H
#define BK_DRIVER_SUNDMAN_RETIME_H

#include "adapt/level.h"

/* Collective. Fills a blank level of the plain instance from one of the regularised instance. Both
 * trajectories are in the user's units. The new mesh keeps the knots, and has short segments where
 * the pace is high. */
bk_status bk_retime(const bk_instance *regularised, const bk_level *from, bk_instance *plain,
                    bk_level *to);

#endif
