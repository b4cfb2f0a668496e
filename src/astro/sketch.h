/* The rough size of a transfer, from closed forms alone. */
#ifndef BK_ASTRO_SKETCH_H
#define BK_ASTRO_SKETCH_H

#include "astro/transfer.h"

enum { BK_MOST_REVOLUTIONS = 20000 };

typedef struct {
    double delta_v, days, revolutions;
    double distance; /* the delta-v of a slow spiral, with a floor for a rendezvous */
} bk_sketch;

bk_sketch bk_sketch_of(const bk_transfer *transfer);

#endif
