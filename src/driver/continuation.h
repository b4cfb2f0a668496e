/* Leads a positive parameter towards a goal by factors, each solve starting from the last. The
 * factor shrinks after a failure, and grows after an easy step. */
#ifndef BK_DRIVER_CONTINUATION_H
#define BK_DRIVER_CONTINUATION_H

#include <stdbool.h>

typedef struct {
    double value, goal; /* the first is the one to solve for */
    double factor, least_factor, most_factor;
    double reached; /* the last value that was solved, or 0 */
} bk_continuation;

typedef enum { BK_STEP_FAILED, BK_STEP_TAKEN, BK_STEP_EASY } bk_continuation_step;

/* Sets the next value from how this one went. False at the goal, or where it cannot go on. */
bool bk_continuation_next(bk_continuation *c, bk_continuation_step outcome);

#endif
