/* Whether a spline swings where its data do not. */
#ifndef BK_EXPR_OVERSHOOT_H
#define BK_EXPR_OVERSHOOT_H

#include "expr/spline.h"

typedef struct {
    double excess; /* over what the data allow; 0 where there is none */
    double at, value;
    double low, high; /* of the two data around it */
} bk_overshoot;

/* The worst along the lines of the table. */
bk_overshoot bk_find_overshoot(const bk_spline *spline);

#endif
