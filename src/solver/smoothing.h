/* How much curvature each node adds to controls in which the Hamiltonian is linear. */
#ifndef BK_SOLVER_SMOOTHING_H
#define BK_SOLVER_SMOOTHING_H

#include "kkt/system.h"

/* Sets `everywhere` at each node, and more on segments where the point shows a singular arc. */
void bk_smoothing_set(bk_system *system, double everywhere);

#endif
