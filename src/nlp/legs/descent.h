/* Newton's method on an extremal, made to go downhill as in differential dynamic programming.
 *
 * A step is tried by flying the legs in turn, each steered by Riccati's feedback towards the step.
 * So every iterate is a flight, and only its last end misses. Damping keeps the step's model
 * convex, so the method comes to rest at minima and leaves saddles. */
#ifndef BK_NLP_LEGS_DESCENT_H
#define BK_NLP_LEGS_DESCENT_H

#include "nlp/legs/descent_state.h"

/* Collective. The extremal comes flown, and need not be joined. The flow's stiffness is adapted. */
bk_status bk_descend(bk_flow *flow, const bk_descent_goal *goal, bk_extremal *extremal,
                     bk_descent_state *state, bk_error *error);

#endif
