/* Checks of a converged point. All figures are in the solver's units, so relative to the size of
 * each state and of the objective. Every call is collective. */
#ifndef BK_VERIFY_ERRORS_H
#define BK_VERIFY_ERRORS_H

#include "grid/cache.h"
#include "transcription/events.h"

/* What is wrong with one segment. */
typedef struct {
    double defect;      /* the furthest that the propagated states stray from the returned ones */
    double defect_cost; /* the change of the objective that this amounts to, with its sign */
    double state_violation; /* the worst between nodes of a constraint on states alone */
    double violation_cost;  /* what the objective gains by that, at most */
    double other_violation; /* and the worst of any other constraint */
    double decay;           /* the last Chebyshev coefficients of rates, cost and costates */
    double excess;          /* its part of the objective, less that of the dual bound */
    double pulse;           /* 1 if one lies between the nodes; see pulses.h */
} bk_segment_errors;

/* The size of the member at that offset. */
static inline double bk_error_at(const bk_segment_errors *errors, size_t member) {
    return fabs(*(const double *)((const char *)errors + member));
}

/* Integrates the dynamics under the returned controls with an adaptive Runge-Kutta method. Sets all
 * but the decay of this rank's segments. Needs the system's derivatives at the trajectory. */
bk_status bk_verify_propagate(const bk_system *system, const bk_trajectory *trajectory,
                              double accuracy, bk_segment_errors *errors, bk_error *error);
/* Sets the excess of this rank's segments, by a grid from a cache of cgl with `fineness` times
 * their degree. Replaces *switches by those that the costates call for. */
bk_status bk_verify_dual_bound(const bk_system *system, const bk_trajectory *trajectory,
                               int fineness, bk_grid_cache *fine_grids, bk_segment_errors *errors,
                               bk_events *switches, bk_error *error);
/* Sets the decay of this rank's segments. */
bk_status bk_verify_decay(const bk_system *system, const bk_trajectory *trajectory,
                          bk_segment_errors *errors, bk_error *error);
/* Sets the checks of Pontryagin's conditions. It uses the system's trial point and `residual`, a
 * linear vector, as scratch, and needs its derivatives at the point. */
bk_status bk_verify_pontryagin(bk_system *system, double *residual, bk_checks *checks,
                               bk_error *error);

#endif
