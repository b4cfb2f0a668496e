/* An optimal control problem as its author states it, with every name resolved. */
#ifndef BK_MODEL_PROBLEM_H
#define BK_MODEL_PROBLEM_H

#include "base/arena.h"
#include "expr/graph.h"

#include <birkhoff/problem.h>
#include <stdint.h>

/* Constants stay symbols in every expression, so that the optimum can be differentiated by them. */
typedef struct {
    const char *name; /* "phase.name" for a phase's own */
    int line;
    bk_expr symbol;
    bk_expr definition; /* of the constants before this one */
    double value;
} bk_constant;

/* Expressions of constants. An open side is infinite; a fixed value has low == high. */
typedef struct {
    bk_expr low, high;
    double low_value, high_value;
    int line; /* 0 where the file is silent */
} bk_range;

/* Values spread evenly over a phase. */
typedef struct {
    int count; /* 0 where there is no guess */
    double *values;
} bk_guess;

/* A parameter, state or control. Each phase has symbols of its own. */
typedef struct {
    const char *name;
    int line;
    bk_expr symbol;
    bk_range bounds;
    bk_guess guess;
    double scale; /* 0 where there is no hint */
    /* Of states alone: */
    bk_expr rate;
    int rate_line;
    bk_range initial, final;
    int continues; /* the state of the preceding phase whose final value this starts from, or -1 */
} bk_variable;

/* left <= right or left == right. `a >= b` is stored turned round, and a chain as two. */
typedef struct {
    bk_expr left, right;
    bool equality;
    int line;
    const char *text; /* of this one comparison, as written */
} bk_relation;

typedef struct {
    const char *name;
    int line;
    int follows; /* an earlier phase, or -1 */
    const char *time_name;
    bk_expr time;
    bool time_continues;               /* it starts when the phase that it follows ends */
    bk_range initial, final, duration; /* an infinite horizon has both sides of final infinite */
    bk_guess time_guess;               /* none, or start and end */
    int state_count, control_count, path_count;
    bk_variable *states, *controls;
    bk_relation *path;
} bk_phase;

typedef enum { BK_TERM_INITIAL, BK_TERM_FINAL, BK_TERM_INTEGRAL } bk_term_kind;

/* One initial(...), final(...) or integral(...) of one phase. The objective and the constraints
 * hold its symbol. An integral over all phases is a sum of these. */
typedef struct {
    bk_term_kind kind;
    int phase, line;
    bk_expr symbol, operand;
} bk_term;

struct bk_problem {
    bk_arena arena;
    bk_graph *graph;
    const char *file, *name, *description;
    const char *source;  /* the file's text, in UTF-8 */
    uint64_t table_hash; /* of the texts of its tables */
    int constant_count, parameter_count, phase_count, term_count, constraint_count, setting_count;
    const char **settings; /* the KEY=VALUE replacements applied to the source */
    bk_constant *constants;
    bk_variable *parameters;
    bk_phase *phases;
    bk_term *terms;
    bk_relation *constraints;
    bk_expr objective; /* as written; BK_ZERO where there is none */
    bool maximize;
    int objective_line;
    /* Of a transfer file, which has no phases: its problems are written as it is solved. */
    const struct bk_transfer *transfer;
};

#endif
