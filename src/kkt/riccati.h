/* The optimality system with B replaced by the cell rule
 *
 *     X_i = y_i + a_i V_i,   y_{i+1} = y_i + w_i V_i,
 *
 * is a linear-quadratic control problem. A Riccati recursion runs down each of a piece's stretches,
 * and condenses it to the value of starting from zeta = (y, statics) against an end multiplier l:
 *
 *     zeta' P zeta / 2 + l' M zeta - l' Gram l / 2 + p' zeta + m' l.
 *
 * That value includes BK_END_PENALTY |y_end|^2 / 2, which the boundary system takes out again. It
 * keeps M bounded where the dynamics are unstable. */
#ifndef BK_KKT_RICCATI_H
#define BK_KKT_RICCATI_H

#include "kkt/system.h"

#define BK_END_PENALTY 1e2

/* Refinements that cost time and memory, and pay only on some problems. */
typedef struct {
    bool ripple;       /* a term for the fastest oscillations of V, which the cell rule misses */
    bool fourth_order; /* keeps the phase of fast dynamics */
    bool elastic;      /* the dynamics may give way */
} bk_riccati_kind;

typedef struct {
    const bk_piece *piece;
    bk_riccati_kind kind;
    int nx, nz, nc; /* states; with the statics; controls, with one for each elastic state */
    struct {
        int gain, pivots, feedback, steer, value, reach, ripple, width;
    } at;                    /* within a step's factors */
    bk_vec *factors, *carry; /* for each step */
    bk_vec *scratch;
    bk_vec *P, *M, *gram, *p, *m; /* the condensed value; P and gram are symmetric and full */
    bk_vec *start, *multiplier;   /* zeta and l, for the forward sweep */
} bk_riccati;

/* Lack of memory shows in the arena. */
void bk_riccati_init(bk_riccati *r, const bk_piece *piece, bk_riccati_kind kind, bk_arena *arena);
/* Sets P, M and gram, and gives the number of negative pivots. */
double bk_riccati_factor(bk_riccati *r, const bk_system *system);
/* Sets p and m for a right-hand side. */
void bk_riccati_backward(bk_riccati *r, const bk_system *system, const double *rhs);
/* Writes the nodes' part of the solution. */
void bk_riccati_forward(bk_riccati *r, const bk_system *system, const double *rhs,
                        double *solution);

/* Calls body(arguments, nx), with nx a constant for the usual sizes so that its loops unroll. */
#if defined(__SANITIZE_ADDRESS__) || defined(__clang_analyzer__)
#define BK_FOR_STATE_COUNT(nx, body, ...) body(__VA_ARGS__, nx)
#else
#define BK_FOR_STATE_COUNT(nx, body, ...)                                                          \
    ((nx) == 7 ? body(__VA_ARGS__, 7) : (nx) == 6 ? body(__VA_ARGS__, 6) : body(__VA_ARGS__, nx))
#endif

#endif
