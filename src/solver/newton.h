/* What the iterations on one mesh share: the linearised point and its Newton step. Every call is
 * collective, and every rank takes the same branches. */
#ifndef BK_SOLVER_NEWTON_H
#define BK_SOLVER_NEWTON_H

#include "kkt/krylov.h"
#include "solver/log.h"
#include "solver/measure.h"

typedef struct {
    bk_system *system;
    bk_krylov *krylov;
    bk_log *log;
    bk_error *error;
    bk_errors errors;        /* at the point */
    bk_merit merit;          /* at the point */
    double last_convexity;   /* the last that was needed, as a hint */
    double accuracy;         /* asked of the Krylov solves */
    int krylov_iterations;   /* since the last logged step */
    int steps, restorations; /* so far; the second counts turns to elastic constraints */
    bk_status (*between_steps)(void *context, const bk_system *system); /* may be NULL */
    void *context;
} bk_newton;

/* Linearises at the point, and measures it. */
void bk_newton_assess(bk_newton *newton);
/* Measures the point again after a change of the barrier or the elasticity. */
void bk_newton_reassess(bk_newton *newton);
/* The largest of the errors, with the dual ones relative to the multipliers. */
double bk_newton_error(const bk_newton *newton);
/* Sets system->step after bk_newton_assess. The Hessian gets at least `least` on its diagonal, and
 * more if `convexify` is set and it needs more. */
bk_status bk_newton_direction(bk_newton *newton, double least, bool convexify, bool *found);
/* The same with the present factors and functions, leaving the Newton vector as it is. */
bk_status bk_newton_correction(bk_newton *newton, bool *found);
void bk_newton_log(bk_newton *newton, const char *stage, double length);

#endif
