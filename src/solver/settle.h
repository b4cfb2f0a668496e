/* Finds each node's controls from its states and costates, by minimising the Hamiltonian plus the
 * barrier there. A switch then costs a few small steps at one node, and not a Newton step. */
#ifndef BK_SOLVER_SETTLE_H
#define BK_SOLVER_SETTLE_H

#include "kkt/system.h"

/* Whether some phase has controls to settle, and none has a constraint that forbids it. */
bool bk_settle_applies(const bk_program *program);
/* Puts every slack and multiplier of a piece's nodes on the central path, whatever their signs, and
 * then settles the controls to about `accuracy`, or well within the barrier if that is wider. It
 * needs the statics, and overwrites the piece's functions and derivatives. Gives the weighted size
 * of what the controls may still be off by. */
double bk_settle(const bk_system *system, const bk_piece *piece, double accuracy);

#endif
