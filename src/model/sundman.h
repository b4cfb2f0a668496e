/* Motion about point masses, in Sundman's time. A mass of strength mu at the distance r bends a
 * path at the frequency sqrt(mu / r^3). With the pace
 *
 *     omega^2 = omega_0^2 + sum of mu / r^3,
 *
 * the angle sigma = integral of omega dt runs evenly through a close pass. Nodes that are spread in
 * sigma therefore follow a pass wherever Newton's method moves it.
 *
 * The regularised model has s = sigma / P. It gains the span P as the last member of q, and the
 * fraction of the time, its clock, as the last state. */
#ifndef BK_MODEL_SUNDMAN_H
#define BK_MODEL_SUNDMAN_H

#include "model/model.h"

/* Sets the tide of a model of one phase, and the roles of its states, if its rates hold forces that
 * fall as the square of a distance, and the file fixes both ends of that motion and has no guess of
 * it. Lack of memory shows in the arena, here and below. */
void bk_sundman_find_masses(bk_model *model);
/* Before the end states are added. */
void bk_sundman_add_clock(bk_model *model);
/* Once all else is in the model. */
void bk_sundman_regularise(bk_model *model);

#endif
