/* Finds each node's controls from its states and costates, by minimising the Hamiltonian plus the
 * barrier there. A switch then costs a few small steps at one node, and not a Newton step. */
#ifndef BK_SOLVER_SETTLE_H
#define BK_SOLVER_SETTLE_H

#include "kkt/system.h"

/* Whether some phase has controls to settle, and none has a constraint that forbids it. */
bool bk_settle_applies(const bk_program *program);
/* Puts every slack and multiplier of the point on the central path, whatever their signs, and then
 * settles the controls. It overwrites the pieces' functions and derivatives. */
void bk_settle(bk_system *system);

#endif
