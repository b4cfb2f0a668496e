/* Stating a problem in code. None of this needs MPI or PETSc to be running. */
#ifndef BIRKHOFF_DRAFT_H
#define BIRKHOFF_DRAFT_H

#include <birkhoff/problem.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Each call below writes one entry of a problem file, and means what that entry means. A later
 *  call for the same entry replaces the earlier one. Texts and arrays are copied. The draft keeps
 *  its first mistake, which bk_draft_build then reports. */
typedef struct bk_draft bk_draft;

/** BK_RATE limits the derivative of a control. */
typedef enum { BK_INITIAL, BK_FINAL, BK_BOUNDS, BK_DURATION, BK_RATE } bk_range_kind;

/** Works on `count` nodes at once. Input i of node p is in[i * count + p]. With n inputs,
 *      output k                                       goes to out[k * count + p],
 *      its derivative by input i                      to out[(k * n + i) * count + p],
 *      its second derivative by inputs i and j <= i   to out[((k * n + i) * n + j) * count + p].
 *  `out` starts as zeros. Inputs are finite, but may lie anywhere: write NaN where the function is
 *  not defined. A nonzero return ends the solve with BK_ERR_CALLBACK on every rank. */
typedef int (*bk_block_callback)(int count, const double *in, double *out, void *context);

/** `name` names the problem, and stands for the file in messages. NULL when out of memory; every
 *  call takes that NULL, and bk_draft_build reports it. */
BK_API bk_draft *bk_draft_create(const char *name);
/** Frees *draft, which may be NULL, and clears it. */
BK_API void bk_draft_destroy(bk_draft **draft);

/** Later calls speak of this phase, which is added if it is new. NULL goes back to the top level,
 *  where a draft starts. Parameters, constraints and the objective always go to the top level. */
BK_API void bk_draft_phase(bk_draft *draft, const char *name);

BK_API void bk_draft_constant(bk_draft *draft, const char *name, double value);
BK_API void bk_draft_parameter(bk_draft *draft, const char *name);
BK_API void bk_draft_state(bk_draft *draft, const char *name, const char *rate);
BK_API void bk_draft_control(bk_draft *draft, const char *name);
/** A shorthand for an expression. */
BK_API void bk_draft_define(bk_draft *draft, const char *name, const char *expression);
/** A table of one argument, at the top level. `interpolation` is "spline" (or NULL), "monotone",
 *  "linear" or "step". */
BK_API void bk_draft_table(bk_draft *draft, const char *name, const char *interpolation, int count,
                           const double *arguments, const double *values);
/** Defines the names in `outputs`, such as "lift, drag", as a C function of the expressions in
 *  `inputs`, such as "h, v, alpha"; at most 64 of each. `hessian`, or both it and `jacobian`, may
 *  be NULL and are then differenced. `context` must outlive the problems that are built. */
BK_API void bk_draft_function(bk_draft *draft, const char *name, const char *inputs,
                              const char *outputs, bk_block_callback values,
                              bk_block_callback jacobian, bk_block_callback hessian, void *context);

/** Confines a declared variable, or the time if `name` is NULL. Equal sides fix it, and an open
 *  side is infinite. */
BK_API void bk_draft_range(bk_draft *draft, const char *name, bk_range_kind kind, double low,
                           double high);
/** Values at equal steps from start to end, for a declared variable or the time (NULL). */
BK_API void bk_draft_guess(bk_draft *draft, const char *name, int count, const double *values);

/** Adds a relation, such as "x^2 + y^2 >= 1", that holds all along the trajectory. */
BK_API void bk_draft_path(bk_draft *draft, const char *relation);
/** Adds a relation between end values, integrals and parameters. */
BK_API void bk_draft_constraint(bk_draft *draft, const char *relation);
BK_API void bk_draft_minimize(bk_draft *draft, const char *objective);
BK_API void bk_draft_maximize(bk_draft *draft, const char *objective);

/** Any other single value of a problem file, by its keys from the present phase or the top level:
 *  ("states.x.initial", "2*r"), ("time.name", "s"), ("follows", "none"). */
BK_API void bk_draft_set(bk_draft *draft, const char *keys, const char *value);

/** Checks the draft as a file is checked. The problem does not need the draft, which may be
 *  changed and built again. On failure *out is NULL. */
BK_API bk_status bk_draft_build(const bk_draft *draft, bk_problem **out, bk_error *error);
/** The problem file to which the lines in messages refer. The caller frees *text with free(). */
BK_API bk_status bk_draft_text(const bk_draft *draft, char **text, bk_error *error);
/** Compares the derivatives that a function gives with differences, at `count` points laid out as
 *  its inputs. Gives BK_ERR_CALLBACK, and names the entry, if one is wrong. */
BK_API bk_status bk_draft_check_function(const bk_draft *draft, const char *name, int count,
                                         const double *points, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
