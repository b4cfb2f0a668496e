/* Solves the optimality system of the cell rule exactly. Each rank condenses its stretches to small
 * maps, and the ranks together solve the boundary system that joins them. */
#ifndef BK_LINEAR_PRECONDITIONER_H
#define BK_LINEAR_PRECONDITIONER_H

#include "linear/riccati.h"

typedef struct bk_preconditioner bk_preconditioner;

/* All collective. */
bk_status bk_preconditioner_create(const bk_system *system, bk_riccati_kind kind,
                                   bk_preconditioner **out, bk_error *error);
void bk_preconditioner_destroy(bk_preconditioner **preconditioner);
/* *convex tells if the Hessian is positive definite along the linearised constraints. *regular
 * tells if the factors can be used at all. */
bk_status bk_preconditioner_factor(bk_preconditioner *pc, bool *convex, bool *regular,
                                   bk_error *error);
void bk_preconditioner_apply(bk_preconditioner *pc, const double *rhs, double *solution);

#endif
