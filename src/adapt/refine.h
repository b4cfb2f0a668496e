/* Mesh refinement: solve, estimate, mark, refine. */
#ifndef BK_ADAPT_REFINE_H
#define BK_ADAPT_REFINE_H

#include "adapt/level.h"

/* Collective. Replaces a converged first level by the last one, whatever its verdict. */
bk_status bk_refine(bk_solver *solver, bk_level *level);

#endif
