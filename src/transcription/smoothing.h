/* Chooses the smoothing term of each node, for controls in which the Hamiltonian is linear. */
#ifndef BK_TRANSCRIPTION_SMOOTHING_H
#define BK_TRANSCRIPTION_SMOOTHING_H

#include "transcription/system.h"

/* From the point. Every node draws such a control to the middle of its bounds by `everywhere`,
 * which spreads a switch over a node or so. A singular arc draws it to its own mean course, which
 * stops it chattering. If `knotted` is set, so does an arc on a limit of the states; and the two
 * nodes on a knot keep to their own sides of the switch there, which they could not otherwise tell.
 */
void bk_smoothing_set(bk_system *system, double everywhere, bool knotted);
/* Collective. By how much the Hamiltonian at the point exceeds its least, because switches are
 * spread out. */
double bk_smoothing_loss(const bk_system *system);

#endif
