/* How a result meets its bodies, from its own ends and the ephemerides alone. */
#ifndef BK_TRANSFER_ENCOUNTER_H
#define BK_TRANSFER_ENCOUNTER_H

#include "model/result.h"
#include "transfer/mission.h"

typedef struct {
    double distance, v_inf; /* from the body, and relative to it */
    double altitude;        /* that a flyby's turn takes */
    double fault;           /* the largest relative breach of what the meeting asks */
} bk_encounter;

/* At the end of a phase: a flyby, or the arrival. The transfer's epoch is the departure. */
bk_encounter bk_encounter_after(const bk_transfer *transfer, const bk_result *result, int phase);
/* The speed relative to the body that is left. */
double bk_departure_v_inf(const bk_transfer *transfer, const bk_result *result);

#endif
