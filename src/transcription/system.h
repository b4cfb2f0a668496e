/* The discrete problem on one mesh, and the memory in which its Newton steps are taken.
 *
 * With X = x^a + B V, H = L + Lambda . f - Z . c, and sums weighted by w, the Lagrangian is
 *     E(q) - nu . e(q) + sum over phases of [lambda^b . (x^a + w'V - x^b) + w'(H - Lambda . V)].
 * The border holds q and every phase's lambda^b. The end conditions are a piece of one node. */
#ifndef BK_TRANSCRIPTION_SYSTEM_H
#define BK_TRANSCRIPTION_SYSTEM_H

#include "grid/cache.h"
#include "grid/series.h"
#include "model/options.h"
#include "model/stage.h"
#include "transcription/mesh.h"

/* After the tape's inputs, a node's place holds its weight and the cell rule's two moments. */
enum { BK_AT_WEIGHT = BK_AT_INPUTS, BK_AT_OFFSET, BK_AT_MOMENT, BK_AT_WIDTH };

/* Where each part of a node's unknowns starts; V is first. Krylov vectors hold the first `linear`
 * of them: V, U, Lambda and the multipliers of the kept rows. */
typedef struct {
    int u, lambda, z, linear, s, x, width;
} bk_layout;

bk_layout bk_layout_of(const bk_stage *stage);

/* Unknowns of all pieces on this rank, and the border, which every rank has. */
typedef struct {
    bk_vec *nodes;
    double *border;
} bk_point;

/* The nodes of one phase on one rank. They are cut into BK_LANES stretches of `steps` nodes, which
 * lie side by side: node i is lane i / steps of step i % steps. Spare places at the end copy the
 * last node, with no weight. */
typedef struct {
    const bk_stage *stage;
    bk_layout at;
    int phase, span; /* span is -1 for the end conditions */
    int first_segment, segment_count, nodes, steps;
    size_t point_offset, linear_offset;
    bk_vec *place, *statics, *centres;
    bk_vec *functions, *jacobian, *hessian;
    bk_vec *trial_functions;
    bk_vec *metric; /* for each row and cone, what the barrier makes of it */
    bk_vec *work;   /* 4 nv + 2 rows */
} bk_piece;

/* In one block: the forward and backward sums; the same of the ranks before this one, and of those
 * after it; scratch. */
enum { BK_SUMS_BEFORE = 2, BK_SUMS_AFTER = 4, BK_SUMS_SCRATCH = 6, BK_SUM_BUFFERS = 10 };
enum { BK_MOST_FIGURES = 32 };

/* A piece as every rank knows it. */
typedef struct {
    int phase, rank;
} bk_span;

typedef struct {
    bk_arena arena;
    MPI_Comm comm;
    int rank;
    const bk_model *model;
    const bk_program *program;
    bk_mesh mesh;
    bk_grid **grids; /* of this rank's segments */
    int span_count, piece_count, border_count;
    bk_span *spans;
    int *first_span;                /* of each phase, and one past the last */
    bk_piece *pieces;               /* this rank's; rank 0 has the end conditions as its last */
    int *costate_index;             /* where each phase's lambda^b starts in the border */
    size_t point_size, linear_size; /* in vectors, without the border */
    bk_point point, step, trial, saved;
    bk_form form;
    double barrier; /* mu */
    bool smoothed;  /* the cost includes the smoothing of switches */
    bool minimised; /* the controls minimise H, and the Hessian and the residual are ready for a
                       step */

    const unsigned *singular; /* for each segment, a bit for each such control; see singular.h */
    int singular_terms;       /* the most of their polynomials */
    bool ignores_limits;      /* on the states, which are eased by a whole unit */

    double inertia_shift;       /* added to the Hessian's diagonal */
    double elasticity;          /* constraints give way by this times their multipliers */
    double *rows;               /* a piece's states, one after another, for the transforms */
    bk_vec *states;             /* the states of a Krylov vector, for the largest piece */
    double *forward, *backward; /* each a border, then a sum for each state of each phase */
    double *figures;            /* room for such sums and BK_MOST_FIGURES more, twice over */
    int sum_count, widest;      /* the length of `forward`; the most states of a phase */
} bk_system;

/* A change of a kept row's multiplier moves its constraint by this much. That bounds its barrier
 * term and lets constraints repeat each other, but must stay small against an inequality's slack.
 * That is tiny where a junction's multiplier falls on a node of little weight. */
static inline double bk_row_regularity(const bk_system *system, const bk_stage *stage, int row) {
    return row < stage->equalities ? 1e-10 : fmin(1e-10, fmax(1e-6 * system->barrier, 1e-17));
}

/* How far a kept row gives way for each unit of its multiplier. */
static inline double bk_row_elasticity(const bk_system *system, const bk_stage *stage, int row) {
    return stage->block->rows[row].rigid ? 0 : system->elasticity;
}

/* Collective. The mesh's list must outlive the system. */
bk_status bk_system_create(const bk_model *model, const bk_program *program, bk_mesh mesh,
                           bk_grid_cache *grids, MPI_Comm comm, bk_system **out, bk_error *error);
void bk_system_destroy(bk_system **system);
/* After knots of its mesh have moved. */
void bk_system_place_nodes(const bk_system *system);

static inline bk_vec *bk_node_at(const bk_piece *piece, bk_point point, int step) {
    return point.nodes + piece->point_offset + (size_t)step * (size_t)piece->at.width;
}
static inline bk_vec *bk_linear_at(const bk_piece *piece, const double *vector, int step) {
    return (bk_vec *)vector + piece->linear_offset + (size_t)step * (size_t)piece->at.linear;
}
static inline const bk_vec *bk_place_at(const bk_piece *piece, int step) {
    return piece->place + (size_t)step * BK_AT_WIDTH;
}
static inline bk_vec *bk_functions_at(const bk_piece *piece, int step) {
    return piece->functions + (size_t)step * (size_t)piece->stage->functions;
}
static inline int bk_jacobian_count(const bk_stage *stage) {
    return stage->all.start[stage->functions];
}
static inline bk_vec *bk_jacobian_at(const bk_piece *piece, int step) {
    return piece->jacobian + (size_t)step * (size_t)bk_jacobian_count(piece->stage);
}
static inline bk_vec *bk_hessian_at(const bk_piece *piece, int step) {
    return piece->hessian + (size_t)step * (size_t)piece->stage->all.hessian_count;
}
static inline int bk_metric_width(const bk_stage *stage) {
    return 2 * stage->rows - stage->scalars;
}
static inline bk_vec *bk_metric_at(const bk_piece *piece, int step) {
    return piece->metric + (size_t)step * (size_t)bk_metric_width(piece->stage);
}
/* 1 on real nodes and 0 on spare places. */
BK_INLINE bk_vec bk_live(const bk_vec *place) {
    return bk_if_less(bk_splat(0), place[BK_AT_WEIGHT], bk_splat(1), bk_splat(0));
}
/* One value of one node, in an array of `width` vectors for each step. */
static inline double *bk_lane_of(const bk_piece *piece, bk_vec *data, int width, int node) {
    return (double *)(data + (size_t)(node % piece->steps) * (size_t)width) + node / piece->steps;
}

/* Some steps of a piece, as a piece of their own for work that goes node by node. */
bk_piece bk_piece_part(const bk_piece *piece, int first, int steps);
static inline void bk_system_swap_points(bk_system *system) {
    const bk_point point = system->point;
    system->point = system->trial;
    system->trial = point;
}
void bk_point_copy(const bk_system *system, bk_point from, bk_point to);
/* Copies the last node into the spare places. */
void bk_piece_fill_spare(const bk_piece *piece, bk_vec *data, int width);
/* The tape's view of a piece from a step on, once its statics are set. */
void bk_piece_inputs(const bk_piece *piece, bk_point point, int step, bk_view *inputs);
void bk_system_set_statics(bk_system *system, bk_point point);
/* Once the statics are set: fills a piece's functions and their derivatives at the point. */
void bk_piece_linearize(const bk_piece *piece, bk_point point);
/* The same for each piece, statics included. */
void bk_system_linearize(bk_system *system);
/* Fills each piece's functions at the point, or its trial functions at the trial point. */
void bk_system_evaluate(bk_system *system, bool trial);

#endif
