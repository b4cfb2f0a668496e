/* Newton steps for a trajectory of many swings. A step that changes their frequency shifts the
 * later ones by whole turns, which no straight line through the unknowns can follow. So only the
 * start of each phase moves along the step, and the rest is flown from there. */
#ifndef BK_NLP_SHOOTING_H
#define BK_NLP_SHOOTING_H

#include "nlp/newton.h"

/* Collective. Brings the point near enough to a solution for straight steps. If it fails, the point
 * is of no use. */
bk_status bk_shoot(bk_newton *newton, double barrier, bk_ending *ending);

#endif
