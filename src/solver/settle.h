/* Finds each node's controls from its states and costates, by minimising the Hamiltonian plus the
 * barrier there. A switch then costs a few small steps at one node, and not a Newton step. */
#ifndef BK_SOLVER_SETTLE_H
#define BK_SOLVER_SETTLE_H

#include "kkt/system.h"

/* Whether some phase has controls to settle, and none has a constraint that forbids it. */
bool bk_settle_applies(const bk_program *program);
typedef struct {
    double accuracy; /* of the controls; they are never sought far more closely than the barrier */
    /* H gains tether |u - start|^2 / 2. A node on a switch then stays near where Newton's step put
     * it, though its switching function is not quite zero. */
    double tether;
} bk_settling;

/* Puts every slack and multiplier of a piece's nodes on the central path, whatever their signs, and
 * then settles the controls. It needs the statics, and overwrites the piece's functions and
 * derivatives. Gives the weighted size of the gradient by the controls that remains. */
double bk_settle(const bk_system *system, const bk_piece *piece, bk_settling aim);

#endif
