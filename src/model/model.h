/* A problem in the one form that the solver knows. Each phase runs over the fraction s in [0, 1]:
 *
 *     minimise   E(q) + sum over phases of T * integral of L(x, q, u, s) ds
 *     such that  dx/ds = T f(x, q, u, s),   c(x, q, u, s) in K,   e(q) in K,
 *
 * where q holds the parameters, free times and the states at both ends of every phase. Integrals
 * that are not a plain cost become states, and kinks become slack unknowns. */
#ifndef BK_MODEL_MODEL_H
#define BK_MODEL_MODEL_H

#include "model/problem.h"

/* What an unknown is to Sundman's time; see sundman.h. */
typedef enum { BK_ROLE_OTHER, BK_ROLE_POSITION, BK_ROLE_VELOCITY, BK_ROLE_CLOCK } bk_role;

typedef struct {
    const char *name;
    const bk_variable *source; /* NULL for what the model adds */
    bk_expr symbol;
    bk_expr kink; /* of a slack: what it stands for; otherwise -1 */
    double low, high;
    double period; /* of an angle whose bounds exclude no direction, and are left out; or 0 */
    int phase;     /* of a member of q: its phase, or -1 */
    bool at_start; /* of a member of q: it is a state's initial value */
    bk_role role;
    bk_guess guess;      /* the starting point */
    double offset, unit; /* the solver works with (value - offset) / unit */
} bk_unknown;

/* In the order in which a block lists them. */
typedef enum {
    BK_ROW_EQUAL,   /* c == 0 */
    BK_ROW_STATE,   /* c >= 0, with states or members of q in it */
    BK_ROW_CONTROL, /* c >= 0, of controls alone */
    BK_ROW_CONE     /* c_0 >= norm(c_1, ...), over `size` rows */
} bk_row_kind;

typedef struct {
    bk_expr expr;
    bk_row_kind kind;
    int size;           /* rows that form this constraint; 0 on the later rows of a cone */
    const char *text;   /* in the user's terms */
    const char *column; /* under which its multiplier is reported, or NULL */
    int line;
    const bk_relation *relation;  /* that it comes from, or NULL */
    bool rigid;                   /* never elastic: a problem with it broken would mean nothing */
    bool pins_end;                /* it fixes an end value: expr = value - given */
    bool fixed_first, fixed_last; /* fixed end values already decide it there */
    bool idle_first, idle_last;   /* those do, or an end condition stands for it there */
    bool eased;                   /* by a share of the barrier, so that it always has an interior */
    bool has_control;
    bool tight;    /* a cone that stands for an equality, and must hold as one */
    double slope;  /* of the user's relation by this row, where that is not 1; otherwise 0 */
    bool of_slack; /* it ties a slack to its kink */
    bool of_clock; /* only a regularised model has it */
    double unit;
} bk_row;

/* A phase, or the end conditions: a block with no states and controls, whose statics are all q. */
typedef struct {
    int state_count, static_count, control_count, row_count;
    bk_unknown *states, *controls;
    int *statics; /* the members of q that it uses */
    bk_expr *rates, cost, start, duration;
    bk_expr tide; /* the sum of mu / r^3 over point masses, or zero; see sundman.h */
    bk_row *rows;
    int first, last;                 /* where its initial and final states start in q */
    int start_index, duration_index; /* in q, or -1 where they are constant */
} bk_block;

/* Choices that turn one problem into one model or another. */
typedef struct {
    double horizon;               /* stands for the length of an endless phase */
    bool relax_spheres;           /* see spheres.h */
    double least_pace, most_pace; /* if not 0, time is regularised; see sundman.h */
} bk_formulation;

typedef struct {
    bk_arena arena;
    bk_graph *graph;
    const bk_problem *problem;
    bk_expr fraction; /* s */
    int phase_count, q_count;
    bk_block *blocks; /* the phases, then the end conditions */
    bk_unknown *q;    /* starts with the parameters */
    /* The problem's constants, then two zeros for each phase. These are added to a start and to a
     * length that the file fixes, so that the optimum can be differentiated by those too. Where
     * the length is free, the second raises its least value; see bk_model_hold_durations. */
    int constant_count;
    bk_expr *constant_symbols, *constant_numbers;
    const char **nudged; /* what each zero is added to, or NULL */
    double objective_unit;
    bk_formulation formulation;
    bool relaxed;             /* a sphere was taken as a cone */
    const bk_row *impossible; /* a constraint that the fixed values already break, or NULL */
    double impossible_by;
} bk_model;

/* The problem must outlive the model, and have no at(...); see arcs/cut.h. */
bk_status bk_model_create(const bk_problem *problem, bk_formulation formulation, bk_model **out,
                          bk_error *error);
void bk_model_destroy(bk_model **model);

static inline bk_block *bk_model_ends(const bk_model *model) {
    return &model->blocks[model->phase_count];
}
static inline bool bk_range_fixed(bk_range range) { return range.low_value == range.high_value; }
bool bk_phase_endless(const bk_phase *phase);

/* A block's variables are its states, statics and controls, in that order. */
static inline int bk_block_width(const bk_block *block) {
    return block->state_count + block->static_count + block->control_count;
}
bk_unknown *bk_block_variable(const bk_model *model, const bk_block *block, int index);
/* Puts numbers for the constants. */
void bk_model_fold(const bk_model *model, int count, bk_expr *exprs);
/* The value of an expression of constants and q. q may be NULL. */
double bk_model_value(const bk_model *model, bk_expr e, const double *q);

/* Keeps each free duration above a share of its guess, from the next compilation on. With 0 only
 * the file limits it. */
void bk_model_hold_durations(bk_model *model, double share);

/* For the builder. Lack of memory shows in the arena. */
bk_unknown *bk_model_add_unknown(bk_model *model, bk_unknown **list, int *count, const char *name);
void bk_model_add_row(bk_model *model, bk_block *block, bk_row row);

/* Adds norm(terms) <= limit. */
void bk_model_add_cone(bk_model *model, bk_block *block, bk_row row, bk_expr limit, int count,
                       const bk_expr *terms);

#endif
