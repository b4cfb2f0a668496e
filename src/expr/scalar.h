/* The operations that differ from libm's or are missing from it. None hides a NaN but the gate,
 * and none branches, so that a loop over one becomes vector code. */
#ifndef BK_EXPR_SCALAR_H
#define BK_EXPR_SCALAR_H

#include "base/vec.h"

BK_INLINE double bk_scalar_min(double a, double b) { return a < b || isnan(a) ? a : b; }
BK_INLINE double bk_scalar_max(double a, double b) { return a > b || isnan(a) ? a : b; }
BK_INLINE double bk_scalar_sign(double a) { return fabs(a) > 0 ? copysign(1, a) : a; }
BK_INLINE double bk_scalar_gate(double a, double b) { return a == 0 ? 0 : a * b; }

/* The cut-off keeps finite the cube of the inverse, which is in the second derivative of a norm. */
BK_INLINE double bk_scalar_inverse(double a) { return fabs(a) < 1e-100 ? 0 : 1 / a; }

BK_INLINE double bk_scalar_pow(double a, double b) {
    const double power = pow(a, b);
    return isunordered(a, b) ? NAN : power;
}

/* Adding 0 turns -0 into 0: moving a negation must not choose the other side of the branch cut. */
BK_INLINE double bk_scalar_atan2(double a, double b) { return atan2(a + 0.0, b + 0.0); }

/* X(OP, result) for each function of a, or of a and b, that is not plain arithmetic. */
#define BK_EACH_FUNCTION(X)                                                                        \
    X(POW, bk_scalar_pow(a, b))                                                                    \
    X(ATAN2, bk_scalar_atan2(a, b))                                                                \
    X(MIN, bk_scalar_min(a, b))                                                                    \
    X(MAX, bk_scalar_max(a, b))                                                                    \
    X(GATE, bk_scalar_gate(a, b))                                                                  \
    X(SIN, sin(a))                                                                                 \
    X(COS, cos(a))                                                                                 \
    X(TAN, tan(a))                                                                                 \
    X(ASIN, asin(a))                                                                               \
    X(ACOS, acos(a))                                                                               \
    X(ATAN, atan(a))                                                                               \
    X(SINH, sinh(a))                                                                               \
    X(COSH, cosh(a))                                                                               \
    X(TANH, tanh(a))                                                                               \
    X(EXP, exp(a))                                                                                 \
    X(LOG, log(a))                                                                                 \
    X(SQRT, sqrt(a))                                                                               \
    X(ABS, fabs(a))                                                                                \
    X(SIGN, bk_scalar_sign(a))                                                                     \
    X(INVERSE, bk_scalar_inverse(a))

#endif
