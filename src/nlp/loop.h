/* The one Newton loop. A strategy says how a step is found, and when to stop. */
#ifndef BK_NLP_LOOP_H
#define BK_NLP_LOOP_H

#include "base/error.h"
#include "nlp/log.h"

typedef enum {
    BK_END_CONVERGED,
    BK_END_INFEASIBLE, /* at a least violation of the constraints, which is not zero */
    BK_END_UNBOUNDED,
    BK_END_INVALID, /* the first point has a value or derivative that is not finite */
    BK_END_STALLED,
    BK_END_SADDLE,  /* stationary, but no minimum */
    BK_END_ASTRAY,  /* the last iterate is no better a start than the first */
    BK_END_DROPPED, /* by the caller, who has no more use for it */
    BK_END_INTERRUPTED,
    BK_GOES_ON
} bk_ending;

/* Both are collective, and may set *ending. */
typedef struct {
    bk_status (*test)(void *state, bk_ending *ending);
    bk_status (*step)(void *state, bk_ending *ending);
    int most_steps;
} bk_strategy;

static inline bk_status bk_iterate_until_done(bk_strategy strategy, void *state, const bk_log *log,
                                              bk_ending *ending) {
    *ending = BK_GOES_ON;
    for (int steps = 0; *ending == BK_GOES_ON; steps++) {
        BK_TRY(strategy.test(state, ending));
        if (*ending != BK_GOES_ON) break;
        if (log->interrupted)
            *ending = BK_END_INTERRUPTED;
        else if (steps == strategy.most_steps)
            *ending = BK_END_STALLED;
        else
            BK_TRY(strategy.step(state, ending));
    }
    return BK_OK;
}

static inline bool bk_has_failed(bk_ending ending) {
    return ending != BK_END_CONVERGED && ending != BK_END_INTERRUPTED;
}

#endif
