/* Recognises a constraint on the length of a vector of controls, however it is written. */
#ifndef BK_MODEL_SPHERES_H
#define BK_MODEL_SPHERES_H

#include "model/kinks.h"

/* If row.expr is k (R^2 - u_1^2 - u_2^2 ...) or k (R - norm(u...)), adds the cone norm(u...) <= R
 * in its place and returns true. An equality is taken so only if the model relaxes spheres: the
 * cone is convex, and an optimum that lies on it everywhere is an optimum of the equality too. */
bool bk_spheres_add(bk_kinks *kinks, bk_block *block, bk_row row, bool equality);

#endif
