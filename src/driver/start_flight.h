/* Guesses of a phase's states that follow its dynamics, under the guessed controls. */
#ifndef BK_DRIVER_START_FLIGHT_H
#define BK_DRIVER_START_FLIGHT_H

#include "model/probe.h"

typedef enum {
    BK_START_LINE,
    BK_START_FORWARD,
    BK_START_BACKWARD,
    BK_START_BLEND, /* of those two flights */
    BK_START_KINDS
} bk_start_kind;

/* What the file says of one end of a state, or NaN. */
double bk_stated_end(const bk_variable *state, bool initial);
/* Replaces the straight lines of the states that have no guess in the file. Lack of memory shows in
 * the model's arena. */
void bk_start_fly(bk_model *model, bk_probe *probe, bk_start_kind kind);
/* By how much the guess misses the dynamics: the mean of the worst state's defect, in its unit. */
double bk_start_defect(bk_probe *probe);

#endif
