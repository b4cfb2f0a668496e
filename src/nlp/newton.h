/* What the strategies on one mesh share: the linearised point and its Newton step. Every call is
 * collective, and every rank takes the same branches. */
#ifndef BK_NLP_NEWTON_H
#define BK_NLP_NEWTON_H

#include "linear/krylov.h"
#include "nlp/loop.h"
#include "nlp/measure.h"

typedef struct {
    bk_system *system;
    bk_krylov *krylov;
    bk_log *log;
    bk_error *error;
    bk_errors errors;        /* at the point */
    bk_merit merit;          /* at the point */
    double last_shift;       /* the last inertia correction that was needed, as a hint */
    double accuracy;         /* asked of the Krylov solves */
    int krylov_iterations;   /* since the last logged step */
    int steps, restorations; /* so far */
    bk_status (*checkpoint)(void *context, const bk_system *system);
    void *context;
} bk_newton;

/* Linearises at the point, and measures it. */
void bk_newton_assess(bk_newton *newton);
/* Measures the point again after a change of the barrier or the elasticity. */
void bk_newton_reassess(bk_newton *newton);
/* Goes back to an earlier point, and assesses it. */
void bk_newton_return_to(bk_newton *newton, bk_point point);
/* The largest of the errors. The dual ones count relative to large multipliers, and in proportion
 * to large unknowns: a slope that fades as they run away is no optimum. */
double bk_newton_error(const bk_newton *newton);
/* Sets system->step after bk_newton_assess. The Hessian gets at least `least` on its diagonal, and
 * more if `corrects_inertia` is set and it needs more. */
bk_status bk_newton_direction(bk_newton *newton, double least, bool corrects_inertia, bool *found);
/* The same with the present factors and functions, leaving the Newton vector as it is. */
bk_status bk_newton_correction(bk_newton *newton, bool *found);
void bk_newton_log(bk_newton *newton, const char *stage, double length);
/* Offers the point as a checkpoint, unless it is still the start. */
bk_status bk_newton_offer(const bk_newton *newton);

#endif
