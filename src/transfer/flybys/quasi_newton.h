/* Minimises a costly function of a few bounded variables, by the method of BFGS with Powell's
 * damping. PETSc's TAO cannot be told that a point has no value, nor to go back to the last one
 * that had. */
#ifndef BK_TRANSFER_FLYBYS_QUASI_NEWTON_H
#define BK_TRANSFER_FLYBYS_QUASI_NEWTON_H

#include <birkhoff/status.h>

enum { BK_MOST_UNKNOWNS = 32 };

typedef struct {
    double x[BK_MOST_UNKNOWNS], value, gradient[BK_MOST_UNKNOWNS];
} bk_sample_point;

/* The variables and the value are about one in size. */
typedef struct {
    int count;
    double low[BK_MOST_UNKNOWNS], high[BK_MOST_UNKNOWNS];
    void *context;
    /* Fills in a point. Its value is infinite where it has none. */
    bk_status (*evaluate)(void *context, bk_sample_point *point);
    void (*accept)(void *context); /* the point that was last evaluated */
    bk_sample_point at;
    double hessian[BK_MOST_UNKNOWNS][BK_MOST_UNKNOWNS];
    double decrease; /* that the next step foresees */
} bk_quasi_newton;

/* Goes on from `at`, which has its value, until a step would gain less than `enough`. */
bk_status bk_quasi_newton_descend(bk_quasi_newton *q, int most_steps, double enough);
/* Replaces the Hessian by differences of the gradient, made positive. */
bk_status bk_quasi_newton_measure(bk_quasi_newton *q);

#endif
