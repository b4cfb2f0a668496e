/* One level of the refinement: a mesh, its solution and its verdict. Calls that give a status are
 * collective. */
#ifndef BK_ADAPT_LEVEL_H
#define BK_ADAPT_LEVEL_H

#include "verify/verdict.h"

typedef struct {
    bk_iterate iterate;
    bk_verdict verdict;
    bool is_resumed; /* it came from a checkpoint, and no step has been taken from it */
} bk_level;

/* What the levels of one solve share. */
typedef struct bk_solver {
    bk_instance instance;
    bk_log *log;
    bk_krylov_tuning tuning;
    /* Is offered the system's point between steps and at the end of a level. May be NULL. */
    bk_status (*checkpoint)(struct bk_solver *, const bk_iterate *, const bk_system *);
    int seed;          /* other than 0, it disturbs every start */
    bool starts_near;  /* the problem's guesses are from the solution of one like it */
    bool takes_gates;  /* the caller can deal with a crossing, so a solve may end on one */
    int most_attempts; /* or 0 for all */
} bk_solver;

typedef enum {
    BK_UNCHECKED,
    BK_CHECKED,      /* fully only if the first checks say that it may pass */
    BK_CHECKED_FULLY /* in the form asked for, with Pontryagin's conditions */
} bk_checking;

static inline bk_level bk_level_blank(void) {
    return (bk_level){{.objective = NAN, .earlier = NAN}, .verdict = bk_verdict_blank()};
}
static inline bk_mesh bk_level_mesh(const bk_level *level) {
    return level->iterate.trajectory->mesh;
}
static inline long bk_level_nodes(const bk_level *level) {
    return bk_mesh_nodes(bk_level_mesh(level));
}
static inline void bk_level_swap(bk_level *a, bk_level *b) {
    const bk_level kept = *a;
    *a = *b;
    *b = kept;
}
/* Leaves it blank. */
void bk_level_free(bk_level *level);

/* How to solve on a mesh from a warm start. `before` may be blank, and must outlive the solve. */
bk_plan bk_level_plan(const bk_instance *in, const bk_level *before, bk_mesh mesh,
                      bk_knot_rule knots, double first_barrier, double last_barrier);
/* The level comes with its plan, its start and its earlier objective. */
bk_status bk_level_solve(bk_solver *solver, bk_checking checking, bk_level *level);
/* Solves a blank level from the model's guesses, and does not check it. */
bk_status bk_level_solve_from_start(bk_solver *solver, bk_plan plan, bk_mesh mesh, bk_level *level);

#endif
