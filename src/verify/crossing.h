/* A passage through an obstacle: in at one side and out at the other. More nodes do not cure it,
 * since the trajectory would slip between those too. */
#ifndef BK_VERIFY_CROSSING_H
#define BK_VERIFY_CROSSING_H

#include "verify/limit.h"

/* In the user's units. Each array has a number for each state of the block, and then the fraction.
 */
typedef struct {
    double distance;     /* of the dip; 0 where there is no crossing */
    int phase, relation; /* the second among the phase's path, or -1 */
    double depth;        /* -c at the middle */
    double *middle,
        *normal;       /* of a plane that the passage crosses, and that runs along the obstacle */
    double *way_round; /* the nearest point of that plane that is found outside the obstacle; or the
                          middle */
} bk_crossing;

/* Fills all but the distance and the phase, if the dip at this fraction is a crossing. Lack of
 * memory shows in the arena. */
bool bk_crossing_find(const bk_limit *limit, const bk_between *between, double fraction,
                      bk_arena *scratch, bk_crossing *crossing);

#endif
