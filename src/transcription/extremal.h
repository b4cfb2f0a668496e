/* Replaces a point by the extremal through its first node: the states and costates are flown, under
 * the controls that minimise the Hamiltonian. */
#ifndef BK_TRANSCRIPTION_EXTREMAL_H
#define BK_TRANSCRIPTION_EXTREMAL_H

#include "transcription/system.h"

/* Whether no phase has a path constraint or a bound, which the flight would not heed. */
bool bk_can_fly_extremal(const bk_program *program);
/* Collective. False if a flight fails or memory runs out; the point is then of no use. */
bool bk_fly_extremal(bk_system *system);

#endif
