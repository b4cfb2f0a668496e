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
#ifndef BK_LINEAR_RICCATI_H
#define BK_LINEAR_RICCATI_H

#include "transcription/system.h"

#define BK_END_PENALTY 1e2

/* Refinements that cost time and memory, and pay only on some problems. */
typedef struct {
    bool ripple;       /* a term for the fastest oscillations of V, which the cell rule misses */
    bool fourth_order; /* keeps the phase of fast dynamics */
    bool elastic;      /* the dynamics may give way */
    bool compact;      /* G and the values to go are stored as floats, to spare memory traffic */
} bk_riccati_kind;

typedef struct {
    const bk_piece *piece;
    bk_riccati_kind kind;
    int nx, nz, nc; /* states; with the statics; controls, with one for each elastic state */
    struct {
        int value, reach, ripple, width;
    } at;                     /* within a step's maps, which start with G */
    bk_vec *maps;             /* for each step; if compact, for the one in hand */
    bk_short_vec *short_maps; /* for each step, if compact */
    bk_vec *gains;            /* for each step: the controls' pivots, then du/dzeta as [nz][nc] */
    bk_vec *carry;            /* for each step */
    bk_vec *scratch;
    int *lists; /* of the columns of G, L and U at the step in hand; see sparse_columns.h */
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

BK_INLINE bk_vec *bk_riccati_gains(const bk_riccati *r, int step) {
    return r->gains + (size_t)step * (size_t)(r->nc * (r->nc + 1) / 2 + r->nz * r->nc);
}
/* Where a step's maps are worked on. */
BK_INLINE bk_vec *bk_riccati_maps(const bk_riccati *r, int step) {
    return r->maps + (r->kind.compact ? 0 : (size_t)step * (size_t)r->at.width);
}

/* Asks for share `part` of `parts` of a step's factors and Hessian, if there is such a step. The
 * processor cannot foresee so many short runs, and would wait for each. */
BK_INLINE void bk_riccati_prefetch(const bk_riccati *r, int step, int part, int parts) {
    if (step < 0 || step >= r->piece->steps || !r->kind.compact) return;
    bk_prefetch(r->short_maps + (size_t)step * (size_t)r->at.width, r->at.width / 2, part, parts);
    bk_prefetch(bk_riccati_gains(r, step), r->nc * (r->nc + 1) / 2 + r->nz * r->nc, part, parts);
    bk_prefetch(bk_hessian_at(r->piece, step), r->piece->stage->all.hessian_count, part, parts);
}

/* Calls body(arguments, nx, nc), with constants for the usual sizes so that its loops unroll. */
#if defined(__SANITIZE_ADDRESS__) || defined(__clang_analyzer__)
#define BK_FOR_SIZES(r, body, ...) body(__VA_ARGS__, (r)->nx, (r)->nc)
#else
#define BK_FOR_SIZES(r, body, ...)                                                                 \
    ((r)->nx == 7 && (r)->nc == 3   ? body(__VA_ARGS__, 7, 3)                                      \
     : (r)->nx == 7 && (r)->nc == 4 ? body(__VA_ARGS__, 7, 4)                                      \
     : (r)->nx == 6                 ? body(__VA_ARGS__, 6, (r)->nc)                                \
                                    : body(__VA_ARGS__, (r)->nx, (r)->nc))
#endif

#endif
