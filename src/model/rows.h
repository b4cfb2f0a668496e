/* The last step in building a model. */
#ifndef BK_MODEL_ROWS_H
#define BK_MODEL_ROWS_H

#include "model/model.h"

/* Finds the statics of each block, sorts its rows by kind, and resolves what constants and fixed
 * end values already decide. Lack of memory shows in the arena. */
void bk_rows_arrange(bk_model *model);

#endif
