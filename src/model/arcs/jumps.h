/* The jumps and corners of a phase: sign, if, and tables of steps or lines. Each is smooth between
 * its breaks. Mode 2p is the piece below break p, and mode 2p + 1 stays on that break. */
#ifndef BK_MODEL_ARCS_JUMPS_H
#define BK_MODEL_ARCS_JUMPS_H

#include "model/problem.h"

/* From this time until the next run's. */
typedef struct {
    double from;
    int mode;
} bk_run;

/* One argument of one node. */
typedef struct {
    bk_expr node, argument;
    int table, axis, line;
    bool is_step;     /* the value jumps, and not only the slope */
    bool of_time;     /* the argument holds nothing but the time and constants */
    bool has_control; /* so that it may leap over a break */
    int break_count;
    double *breaks;
    double size;   /* by about how much the argument varies */
    int run_count; /* 0 until it is placed; the breaks are then blurred */
    bk_run *runs;
} bk_jump;

/* Those of one node follow each other, and come after those within its arguments. */
typedef struct {
    int count;
    bk_jump *items;
} bk_jumps;

/* The graph is a copy of the problem's. Lack of memory shows in the arena or the graph. */
bk_jumps bk_jumps_find(const bk_problem *problem, int phase, bk_graph *graph, bk_arena *arena);
/* The mode in which the argument has this value. It is on a break only where a sign is zero. */
int bk_jump_mode_of(const bk_graph *graph, const bk_jump *jump, double argument);
/* The mode of the run that holds the time. */
int bk_jump_mode_at(const bk_jump *jump, double time);
/* Whether the step may take any value between its two sides while it stays on a break. That is
 * Filippov's sliding motion, as of a mass that friction holds. */
bool bk_jump_may_slide(bk_graph *graph, const bk_jump *jump);
/* The node of one or two jumps, in their modes. A step that slides takes shares[i] of its upper
 * side. */
bk_expr bk_jump_piece(bk_graph *graph, int count, const bk_jump *jumps, const int *modes,
                      const bk_expr *shares);
/* The same node, blurred over this share of each argument's size. */
bk_expr bk_jump_blurred(bk_graph *graph, int count, const bk_jump *jumps, double share);

/* e with numbers for the problem's constants. */
bk_expr bk_fold_constants(const bk_problem *problem, bk_graph *graph, bk_expr e);
bool bk_holds_any(bk_graph *graph, bk_expr e, int count, const bk_variable *variables);

#endif
