/* Changes to a point, node by node. */
#ifndef BK_NLP_MOVES_H
#define BK_NLP_MOVES_H

#include "transcription/system.h"

/* to = from + step, where inequality multipliers go `dual` of the way and the rest `primal`.
 * Cones are put back on the central path, so their boundary need not cut a step that turns. */
void bk_move_along(const bk_system *system, bk_point from, double primal, double dual, bk_point to);
/* The plain sum, for some nodes or for the border. */
void bk_move_part(const bk_system *system, const bk_piece *part, bk_point from, double length,
                  bk_point to);
void bk_move_border(const bk_system *system, bk_point from, double length, bk_point to);
/* Keeps each inequality multiplier of the point within a wide band about the central path. */
void bk_move_multipliers_near_path(const bk_system *system);
/* From the point's functions: slacks well inside, and multipliers on the central path. */
void bk_move_slacks_cold(const bk_system *system);
/* From the point's rates, controls and multipliers: its states, its functions, and the nearest
 * point of the central path. Collective. */
void bk_move_to_warm_start(bk_system *system);
/* Sets every costate to the slope of the objective by the final state, and clears the multipliers
 * of equalities. Needs the point's derivatives. Collective. */
void bk_move_costates_to_slope(const bk_system *system);
/* Adds to the point's functions what their linearisation missed at the trial point, which lies
 * `length` along the step. Solving again then gives the second-order correction. */
void bk_move_functions_to_trial(const bk_system *system, double length);

#endif
