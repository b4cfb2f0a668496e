/* Finds each node's controls from its states and costates, by minimising the Hamiltonian plus the
 * barrier there. A switch then costs a few small steps at one node, and not a Newton step. */
#ifndef BK_TRANSCRIPTION_HAMILTONIAN_H
#define BK_TRANSCRIPTION_HAMILTONIAN_H

#include "transcription/system.h"

/* Puts every slack and multiplier of a piece's nodes on the central path, whatever their signs, and
 * then finds the controls to about `accuracy`, or well within the barrier if that is wider. It
 * needs the statics, and overwrites the piece's functions and derivatives. Gives the weighted size
 * of what the controls may still be off by. */
double bk_minimise_hamiltonian(const bk_system *system, const bk_piece *piece, double accuracy);

#endif
