/* The rough size of a transfer, from closed forms alone. */
#ifndef BK_TRANSFER_ROUGH_SIZE_H
#define BK_TRANSFER_ROUGH_SIZE_H

#include "transfer/mission.h"

enum { BK_MOST_REVOLUTIONS = 20000 };

typedef struct {
    double delta_v, days, revolutions;
    double distance; /* the delta-v of a slow spiral, with a floor for a rendezvous */
} bk_rough_size;

/* The drag on one orbit: its mean over time, and its least. */
typedef struct {
    double mean, least;
} bk_orbit_drag;

bk_orbit_drag bk_drag_on(const bk_transfer *transfer, const double equinoctial[BK_ELEMENTS]);
bk_rough_size bk_rough_size_of(const bk_transfer *transfer);

#endif
