/* An optimal control problem as its author states it, with every name resolved. */
#ifndef BK_MODEL_PROBLEM_H
#define BK_MODEL_PROBLEM_H

#include "base/arena.h"
#include "base/input_file.h"
#include "expr/parse.h"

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
    double scale;      /* 0 where there is no hint */
    double least_unit; /* where the guess is from a result, in which it may be all but zero */
    /* Of states alone: */
    bk_expr rate;
    int rate_line;
    bk_range initial, final;
    int continues; /* the state of the preceding phase whose final value this starts from, or -1 */
} bk_variable;

/* Starts the name of whatever a cut adds. A result does not list those. */
#define BK_IMPLIED "the arcs' "

/* left <= right or left == right. `a >= b` is stored turned round, and a chain as two. */
typedef struct {
    bk_expr left, right;
    bool equality;
    int line;
    const char *text; /* of this one comparison, as written */
    /* For arcs.h: */
    bool is_implied;          /* the user did not write it */
    bool met_first, met_last; /* the junction's own condition makes it hold there */
    bool is_rigid;            /* see bk_row */
    double depth;             /* of the obstacle that it describes, or 0 */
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
    /* Where it is an arc of the user's phase. The last arc has the whole phase's `duration`. */
    int earlier_arcs;
    bool ends_at_cut;
} bk_phase;

/* One initial(...), final(...), integral(...), peak(...) or at(...) of one phase. The objective and
 * the constraints hold its symbol. An integral over all phases is a sum of these; the terms of a
 * peak over all phases share one symbol. */
typedef struct {
    bk_term_kind kind;
    int phase, line;
    bk_expr symbol, operand;
    bk_range time; /* of at(...); fixed */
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
    int table_count, warning_count;
    bk_input_file *tables;
    const char **warnings;
    /* Of a transfer file, which has no phases: its problems are written as it is solved. */
    const struct bk_transfer *transfer;
};

/* When a phase may start and end, as far as the stated times tell. */
typedef struct {
    double earliest_start, latest_start, earliest_end, latest_end;
} bk_timing;
/* Fills timings[k] from those of earlier phases. */
void bk_phase_timing(const bk_problem *problem, int k, bk_timing *timings);

/* The derivative by time of an expression of the phase's states and time. */
bk_expr bk_phase_rate_of(bk_graph *graph, const bk_phase *phase, bk_expr e);

static inline bool bk_has_one_phase(const bk_problem *problem) {
    return problem->phases[problem->phase_count - 1].earlier_arcs == problem->phase_count - 1;
}

#endif
