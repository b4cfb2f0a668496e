/* What a caller may ask of a solve. */
#ifndef BK_SOLVER_OPTIONS_H
#define BK_SOLVER_OPTIONS_H

#include "kkt/system.h"

#include <birkhoff/solve.h>

struct bk_options {
    long nodes, most_nodes; /* most_nodes limits refinement */
    int segments;
    double tolerance;
    char grid[48], form_name[8]; /* no form name: a direct solve, then an indirect step */
    bk_form form;
    const bk_result *guess;
    bk_progress_callback progress;
    void *progress_context;
    bk_checkpoint_callback checkpoint;
    void *checkpoint_context;
    double checkpoint_seconds;
    char fingerprint[BK_FINGERPRINT_SIZE]; /* of the caller's input; bk_solve sets it */
};

bk_options bk_options_default(void);

/* Of the last grid. A segment has five or more. */
static inline double bk_options_least_nodes(const bk_options *options) {
    return (double)(options->nodes > 5L * options->segments ? options->nodes
                                                            : 5L * options->segments);
}

#endif
