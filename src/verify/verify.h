/* Checks of a converged point. All figures are in the solver's units, so relative to the size of
 * each state and of the objective. Every call is collective. */
#ifndef BK_VERIFY_VERIFY_H
#define BK_VERIFY_VERIFY_H

#include "solver/events.h"

/* What is wrong with one segment. */
typedef struct {
    double miss;        /* the furthest that the propagated states stray from the returned ones */
    double cost;        /* the change of the objective that those misses amount to, with its sign */
    double state_limit; /* the worst violation between nodes of a constraint on states alone */
    double leak;        /* what the objective gains by that, at most */
    double other_limit; /* and of any other constraint */
    double tail;        /* the last Chebyshev coefficients of rates, cost and costates */
    double excess;      /* its part of the objective, less that of the dual bound */
} bk_faults;

/* Integrates the dynamics under the returned controls with an adaptive Runge-Kutta method. Sets all
 * but the tail of this rank's segments. Needs the system's derivatives at the trajectory. */
bk_status bk_verify_propagate(const bk_system *system, const bk_trajectory *trajectory,
                              double accuracy, bk_faults *faults, bk_error *error);
/* Sets the excess of this rank's segments, by a grid from a cache of cgl with `fineness` times
 * their degree. Replaces *switches by those that the costates call for. */
bk_status bk_verify_dual_bound(const bk_system *system, const bk_trajectory *trajectory,
                               int fineness, bk_grid_cache *fine_grids, bk_faults *faults,
                               bk_events *switches, bk_error *error);
/* Sets the tail of this rank's segments. */
bk_status bk_verify_tails(const bk_system *system, const bk_trajectory *trajectory,
                          bk_faults *faults, bk_error *error);
/* Sets the checks of Pontryagin's conditions. It uses the system's trial point and `residual`, a
 * linear vector, as scratch, and needs its derivatives at the point. */
bk_status bk_verify_pontryagin(bk_system *system, double *residual, bk_checks *checks,
                               bk_error *error);

#endif
