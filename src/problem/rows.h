/* The last step in building a model. */
#ifndef BK_PROBLEM_ROWS_H
#define BK_PROBLEM_ROWS_H

#include "problem/model.h"

/* Finds the statics of each block, sorts its rows by kind, and settles what constants and fixed end
 * values already decide. Lack of memory shows in the arena. */
void bk_rows_arrange(bk_model *model);

#endif
