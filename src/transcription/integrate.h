/* Birkhoff products along a phase whose segments may lie on several ranks. A product takes three
 * moves: each piece posts its weighted sums, the ranks share them, and each piece integrates. */
#ifndef BK_TRANSCRIPTION_INTEGRATE_H
#define BK_TRANSCRIPTION_INTEGRATE_H

#include "transcription/system.h"

/* Clears a buffer of sums (system->forward or backward). Rank 0's border, if given, heads it. */
void bk_sums_clear(const bk_system *system, double *sums, const double *border);
/* Adds w'V for the first nx members of a view. */
void bk_sums_post(const bk_system *system, const bk_piece *piece, bk_view v, double *sums);
/* Both collective. */
void bk_sums_share(const bk_system *system, double *sums);
void bk_sums_share_both(const bk_system *system);
/* Where a phase's sums start in a buffer. */
int bk_sums_index(const bk_system *system, int phase);
/* The sum for state i over a whole phase. */
double bk_sums_total(const bk_system *system, const double *sums, int phase, int i);

/* out = X for the rates v, whose sums and border are in system->forward. */
void bk_integrate_states(const bk_system *system, const bk_piece *piece, bk_view v, bk_view out);
/* g = the costate for H_x = g, whose sums are in system->backward. */
void bk_integrate_costates(const bk_system *system, const bk_piece *piece, bk_view g);
/* Collective. Sets a point's X from its V and border, and leaves its sums in system->forward. */
void bk_point_integrate(const bk_system *system, bk_point point);

#endif
