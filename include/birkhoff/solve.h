/* Solving a problem on an MPI communicator. */
#ifndef BIRKHOFF_SOLVE_H
#define BIRKHOFF_SOLVE_H

#include <birkhoff/problem.h>
#include <birkhoff/result.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bk_options bk_options;

/** One Newton step. Only the library makes these, and later releases may add fields at the end. */
typedef struct {
    const char *stage; /**< "start", "restore", "direct", "indirect" or "switches"; in a transfer
                        *   "average", "search" and "sharpen", in that order */
    int grid;          /**< counts the grids, from 1 */
    long nodes;
    int newton_iterations; /**< so far, on all grids */
    int krylov_iterations; /**< of this step */
    double objective, infeasibility, optimality, barrier, step, seconds;
    const char *trying;    /**< what a transfer's search is trying, as "455.2 turns"; or else "" */
    const char *fallbacks; /**< the names of those taken since the last step, parted by commas */
} bk_progress;

/** Called on every rank. A nonzero return on any rank ends the solve as interrupted. */
typedef int (*bk_progress_callback)(const bk_progress *progress, void *context);

/** Called on every rank at once, so it may call bk_result_save_checkpoint. The iterate lasts for
 * the call. A failure on any rank ends the solve with that status and message. */
typedef bk_status (*bk_checkpoint_callback)(bk_result *iterate, void *context, bk_error *error);

BK_API bk_status bk_options_create(bk_options **out);
/** Frees *options, which may be NULL, and clears it. */
BK_API void bk_options_destroy(bk_options **options);
/** Ends on at least this many nodes. 0, the default, refines until the tolerance holds. */
BK_API bk_status bk_options_set_nodes(bk_options *options, long nodes, bk_error *error);
/** Cuts the time span into this many segments. 0, the default, leaves it to the solver. */
BK_API bk_status bk_options_set_segments(bk_options *options, int segments, bk_error *error);
/** Tries this many unlike starts, shared out over the ranks, and returns the best optimum. Each
 * rank then reports the progress of its own starts. A transfer has a search of its own instead. */
BK_API bk_status bk_options_set_starts(bk_options *options, int starts, bk_error *error);
/** The relative accuracy wanted of the objective; 1e-6 by default. */
BK_API bk_status bk_options_set_tolerance(bk_options *options, double tolerance, bk_error *error);
/** "cgl" (the default), "cg", "cgr", "lgl", "lg", "lgr" or "gegenbauer:ALPHA". */
BK_API bk_status bk_options_set_grid(bk_options *options, const char *name, bk_error *error);
/** A direct form such as "a" or "b*", or an indirect one such as "a,b*". */
BK_API bk_status bk_options_set_form(bk_options *options, const char *name, bk_error *error);
/** Starts from a result, which must outlive the solve. NULL clears it. A checkpoint with this
 *  solve's fingerprint is taken up where it stopped. */
BK_API void bk_options_set_guess(bk_options *options, const bk_result *guess);
BK_API void bk_options_set_progress(bk_options *options, bk_progress_callback callback,
                                    void *context);
/** Asks for the iterate after each grid that took some time, every `seconds` within a grid, and
 *  when the solve is interrupted. NULL clears it. */
BK_API void bk_options_set_checkpoint(bk_options *options, double seconds,
                                      bk_checkpoint_callback callback, void *context);

enum { BK_FINGERPRINT_SIZE = 17 };
/** A hash of what decides the answer: the text, tables, settings, nodes, segments, tolerance, grid,
 *  form and starts. `options` may be NULL. See bk_result_fingerprint. */
BK_API void bk_fingerprint(const bk_problem *problem, const bk_options *options,
                           char text[BK_FINGERPRINT_SIZE]);

/** Starts MPI and PETSc unless they are running, and hands PETSc `count` option words. Starting is
 *  collective over MPI_COMM_WORLD. Without this call, bk_solve starts what it lacks. Where the
 *  caller started PETSc, the solver heeds only options that begin "-bk_", as these then do. */
BK_API bk_status bk_initialize(int count, const char *const *petsc_options, bk_error *error);
/** Whether PETSc was given this option, as "-ksp_type", and has had no use for it so far. */
BK_API int bk_petsc_option_is_unused(const char *option);
/** Stops what the library started, and nothing else. Call it before your own MPI_Finalize. */
BK_API void bk_finalize(void);

/** Collective. A problem with no solution still gives BK_OK and a result that says so. `options`
 *  may be NULL. Every rank gets the same status and message. */
BK_API bk_status bk_solve(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                          bk_result **out, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
