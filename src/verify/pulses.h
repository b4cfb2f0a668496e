/* A pulse in a rate or a cost may lie between the nodes, and between the steps of the independent
 * flight too. Interval arithmetic finds it, in each term that goes by the time alone and in each
 * bell-shaped exponential of the states. */
#ifndef BK_VERIFY_PULSES_H
#define BK_VERIFY_PULSES_H

#include "transcription/instance.h"
#include "verify/errors.h"

/* Collective. Sets `pulse` for each of this rank's segments on which such a term leaves the range
 * that it has at the nodes, by more than that range is wide. */
bk_status bk_verify_pulses(const bk_instance *in, const bk_trajectory *trajectory,
                           bk_segment_errors *errors);

#endif
