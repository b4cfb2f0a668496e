#include "driver/continuation.h"

#include "base/parameters.h"

#include <math.h>

bool bk_continuation_next(bk_continuation *c, bk_continuation_step outcome) {
    if (outcome == BK_STEP_FAILED) {
        c->factor = sqrt(c->factor);
    } else {
        c->reached = c->value;
        if (outcome == BK_STEP_EASY)
            c->factor = fmin(pow(c->factor, BK_EASY_STEP_POWER), c->most_factor);
    }
    if (c->reached == 0 || c->reached == c->goal || c->factor < c->least_factor) return false;
    c->value = c->goal > c->reached ? fmin(c->reached * c->factor, c->goal)
                                    : fmax(c->reached / c->factor, c->goal);
    return true;
}
