/* Equalities that the dynamics keep of themselves, such as the norm of a quaternion. Along a path
 * they would repeat the dynamics at every node, so one end is enough. */
#ifndef BK_MODEL_INVARIANT_H
#define BK_MODEL_INVARIANT_H

#include "model/model.h"

/* Whether the rate of e vanishes wherever e does, whatever the controls. The block has its statics.
 */
bool bk_is_invariant(bk_model *model, const bk_block *block, bk_expr e);

#endif
