/* Times within a result. */
#ifndef BK_MODEL_SAMPLE_H
#define BK_MODEL_SAMPLE_H

#include "grid/cache.h"
#include "grid/series.h"
#include "model/result.h"

/* The user's time at each of a segment's degree + 1 nodes. */
bk_status bk_segment_times(const bk_result *result, const bk_result_segment *segment,
                           bk_grid_cache *grids, double *times, bk_error *error);
/* As bk_result_sample, within one segment that this rank holds, and with no other rank. The caches
 * are of the result's grid and of "cgl". */
bk_status bk_segment_sample(const bk_result *result, const bk_result_segment *segment,
                            bk_grid_cache *const grids[2], int count, const double *times,
                            double *states, double *controls, bk_error *error);
/* How far outside a phase a time may lie and still count as its end. */
double bk_phase_slack(const bk_result_phase *phase);
bool bk_phase_holds(const bk_result_phase *phase, double time);

#endif
