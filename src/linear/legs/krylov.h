/* The Newton system of an extremal as a PETSc shell, with Riccati's recursion as preconditioner. */
#ifndef BK_LINEAR_LEGS_KRYLOV_H
#define BK_LINEAR_LEGS_KRYLOV_H

#include "linear/legs/riccati.h"

/* Collective. Every rank has both vectors whole, and only rank 0 gets the iterations. */
bk_status bk_leg_krylov_solve(const bk_flow *flow, const bk_extremal *extremal,
                              bk_leg_riccati *riccati, const double *residual, double *solution,
                              int *iterations, bk_error *error);

#endif
