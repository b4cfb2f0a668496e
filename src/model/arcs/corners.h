/* The corners of obstacles. To stay outside a box, max(abs(x), abs(y)) >= 1, is no convex demand,
 * so no slack can stand for it, and the optimum bends exactly on a corner. Written with sign, each
 * face gets an arc of its own, and each corner is a junction whose time is an unknown. */
#ifndef BK_MODEL_ARCS_CORNERS_H
#define BK_MODEL_ARCS_CORNERS_H

#include "model/problem.h"

/* A copy of the problem in which such corners of the path constraints are written with sign. The
 * graph is a copy of the problem's. Lack of memory shows in it or in the arena. */
const bk_problem *bk_corners_as_jumps(const bk_problem *problem, bk_graph *graph, bk_arena *arena);

#endif
