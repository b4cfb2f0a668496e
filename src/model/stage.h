/* A block of the model, scaled and compiled with its exact sparse derivatives. */
#ifndef BK_MODEL_STAGE_H
#define BK_MODEL_STAGE_H

#include "expr/tape.h"
#include "model/model.h"

/* What a node's place in its phase adds to the inputs. */
enum { BK_AT_FRACTION, BK_AT_NOT_FIRST, BK_AT_NOT_LAST, BK_AT_SMOOTHING, BK_AT_INPUTS };

/* The input groups of a stage's tapes. The statics are followed by two more values: the margin by
 * which inequalities on states are eased, so that they always have an interior; and 1 or 0, for
 * whether the cost has the smoothing term. That is the node's smoothing times ((u - low) / width -
 * centre)^2 / 2, for each bounded control in which the Hamiltonian is linear. */
enum { BK_EASING, BK_SMOOTHING, BK_DIALS };
enum {
    BK_IN_STATES,
    BK_IN_STATICS,
    BK_IN_CONTROLS,
    BK_IN_CENTRES,
    BK_IN_PLACE,
    BK_IN_COSTATES,
    BK_IN_MULTIPLIERS,
    BK_IN_GROUPS
};

/* The Jacobian of the functions, by rows, and the lower triangle of the Hessian of
 * H = L + lambda . f - z . c. The Hessian has room for the barrier terms of the rows that are not
 * kept; slots says where each product of two Jacobian entries of such a constraint goes. */
typedef struct {
    int *start, *column;
    int hessian_count, *hessian_row, *hessian_column;
    int *slots;    /* by constraint, then entry, then entry; -1 above the diagonal */
    bk_tape *tape; /* writes the functions, the Jacobian and the Hessian */
} bk_derivatives;

/* Its functions are the rates by s, then the rows, then the cost. */
typedef struct {
    const bk_block *block;
    int nx, np, nu, nv; /* states, statics, controls, and their sum */
    int rows, functions;
    int equalities;      /* rows [0, equalities) */
    int kept;            /* rows [0, kept) keep their multipliers in the linear system */
    int scalars;         /* rows [scalars, rows) are cones */
    int barriers;        /* inequalities and cones */
    bool *linear;        /* for each control: it is bounded, and the Hamiltonian is linear in it */
    bool local_controls; /* each node's controls can be found from its states and costates alone */
    bk_tape *values;
    bk_derivatives all;
    bk_derivatives by_controls; /* only where local_controls holds; columns count controls */
} bk_stage;

/* One stage for each block of a model. */
typedef struct {
    bk_arena arena;
    int count;
    bk_stage *stages;
} bk_program;

/* Compiles with the model's present units. */
bk_status bk_program_create(bk_model *model, bk_program **out, bk_error *error);
void bk_program_destroy(bk_program **program);

enum { BK_MOST_SEPARABLE = 24 }; /* controls of a phase */
/* Whether each node's controls follow from its states and costates alone: some phase has local
 * controls, and none has a constraint that forbids them. */
bool bk_controls_are_separable(const bk_program *program);

static inline int bk_program_barriers(const bk_program *program) {
    int count = 0;
    for (int k = 0; k < program->count; k++) count += program->stages[k].barriers;
    return count;
}

static inline int bk_program_most_controls(const bk_program *program) {
    int most = 0;
    for (int k = 0; k < program->count; k++)
        if (program->stages[k].nu > most) most = program->stages[k].nu;
    return most;
}

#endif
