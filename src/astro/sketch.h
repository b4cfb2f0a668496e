/* First guesses of a transfer. */
#ifndef BK_ASTRO_SKETCH_H
#define BK_ASTRO_SKETCH_H

#include "astro/equations.h"
#include "problem/result.h"

enum { BK_MOST_REVOLUTIONS = 20000 };

/* A rough delta-v between the nominal ends. */
double bk_transfer_rough_delta_v(const bk_transfer *transfer);
/* From closed forms alone. */
void bk_sketch_estimate(const bk_transfer *transfer, bk_sketch *sketch);
/* Collective over the result's communicator. */
bk_status bk_sketch_trace(const bk_result *result, bk_sketch *sketch, bk_error *error);

#endif
