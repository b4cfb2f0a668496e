/* One solve of a transfer: what the files of this folder share. */
#ifndef BK_TRANSFER_RUN_H
#define BK_TRANSFER_RUN_H

#include "model/options.h"
#include "nlp/log.h"
#include "transfer/search.h"

/* A limit of the file is first left out, since it seldom binds, and since the flight without it
 * says what it would take. So a solve is one or two of these. */
typedef enum {
    BK_FASTEST,           /* with no limit on time or propellant */
    BK_THRIFTIEST,        /* within the time, with no limit on propellant */
    BK_FASTEST_ON_RATION, /* within both */
    BK_FASTEST_OF_ALL     /* with no limit on the turns either */
} bk_aim;

typedef struct {
    const bk_problem *problem;
    const bk_options *options;
    bk_error *error;
    bk_log *log;
    bk_aim aim;
    bk_transfer_model model;
    bk_adapter adapter;
    bk_search search;
    bk_solution solution;
} bk_run;

/* The flight from one body to the next, or all of it. */
typedef struct {
    const bk_transfer_model *model;
    const bk_flow *flow;
    const bk_solution *solution;
} bk_part;

/* What the solver aims for. The verdict goes by the caller's own. */
static inline double bk_transfer_tolerance(const bk_transfer *transfer, const bk_options *options) {
    const bool meets_kernel = transfer->kernels.count && transfer->to.kind == BK_MOVING;
    return meets_kernel ? fmin(options->tolerance, BK_KERNEL_TOLERANCE) : options->tolerance;
}

/* All are collective. */

/* Describes the parts of a flight that leaves so many days after the epoch of the first one's
 * model. The caller destroys *out whatever this returns. */
bk_status bk_report_parts(const bk_problem *problem, bk_log *log, int count, const bk_part *parts,
                          double wait, bool judged, bk_result **out, bk_error *error);

/* Describes an iterate. With `judged` it is checked and gets its verdict; or else it counts as
 * interrupted. The caller destroys *out whatever this returns. */
bk_status bk_run_report(bk_run *run, const bk_solution *solution, bool judged, bk_result **out);
/* Hands the caller an iterate at the adapter's resolution, if a checkpoint is due. */
bk_status bk_run_offer_checkpoint(bk_run *run, const bk_extremal *iterate,
                                  const bk_descent_state *state, bool is_at_rest);
/* Takes what it can from the caller's guess: the trials of a search, or a solution past the search.
 * The solution is converged if there was one. */
bk_status bk_run_resume(bk_run *run);

#endif
