/* What a caller may ask of a solve. */
#ifndef BK_MODEL_OPTIONS_H
#define BK_MODEL_OPTIONS_H

#include <birkhoff/solve.h>
#include <stdbool.h>
#include <stdint.h>

/* Which equations are solved. */
typedef struct {
    bool cell_rule; /* the rule of the preconditioner stands in for B: second order, but sturdy;
                     * for the default anchors only */
    bool indirect;  /* the costate is an integral of its own, not the adjoint of the state's */
    bool state_from_end; /* X = x^b + B^b V */
    bool costate_from_start;
    bool weighted_state, weighted_costate; /* rows carry their quadrature weights */
} bk_form;

struct bk_options {
    long nodes, most_nodes; /* most_nodes limits refinement */
    int segments, starts;
    double tolerance;
    char grid[48], form_name[8]; /* no form name: a direct solve, then an indirect step */
    bk_form form;
    const bk_result *guess;
    bk_progress_callback progress;
    void *progress_context;
    bk_checkpoint_callback checkpoint;
    void *checkpoint_context;
    double checkpoint_seconds;
    uint64_t without; /* a bit for each fallback that a test or a benchmark has switched off */
    char fingerprint[BK_FINGERPRINT_SIZE]; /* of the caller's input; bk_solve sets it */
};

static inline bk_options bk_options_default(void) {
    return (bk_options){
        .most_nodes = 1 << 21, .tolerance = 1e-6, .grid = "cgl", .form = {.indirect = true}};
}

/* For a solve that only leads to another. No checkpoint of its own problem can be at hand. */
static inline bk_options bk_options_rough(bk_options options, double tolerance) {
    if (options.tolerance < tolerance) options.tolerance = tolerance;
    options.nodes = options.segments = 0;
    options.fingerprint[0] = '\0';
    return options;
}

/* Of the last grid. A segment has five or more. */
static inline double bk_options_least_nodes(const bk_options *options) {
    return (double)(options->nodes > 5L * options->segments ? options->nodes
                                                            : 5L * options->segments);
}

#endif
