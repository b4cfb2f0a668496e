/* Tells the compiler which functions glibc's libmvec has in vector form; <math.h> does so only
 * under -ffast-math. Elsewhere the loops call the scalar functions. */
#ifndef BK_EXPR_VECTOR_MATH_H
#define BK_EXPR_VECTOR_MATH_H

#include <math.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define BK_HAS_VECTOR_FORM _Pragma("omp declare simd notinbranch")
BK_HAS_VECTOR_FORM double sin(double);
BK_HAS_VECTOR_FORM double cos(double);
BK_HAS_VECTOR_FORM double exp(double);
BK_HAS_VECTOR_FORM double log(double);
BK_HAS_VECTOR_FORM double pow(double, double);
#if __GLIBC_PREREQ(2, 35)
BK_HAS_VECTOR_FORM double tan(double);
BK_HAS_VECTOR_FORM double asin(double);
BK_HAS_VECTOR_FORM double acos(double);
BK_HAS_VECTOR_FORM double atan(double);
BK_HAS_VECTOR_FORM double atan2(double, double);
BK_HAS_VECTOR_FORM double sinh(double);
BK_HAS_VECTOR_FORM double cosh(double);
BK_HAS_VECTOR_FORM double tanh(double);
#endif
#endif

#endif
