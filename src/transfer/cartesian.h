/* Flies a solved transfer with Newton's law in Cartesian coordinates and GSL's adaptive integrator.
 * It shares no equations with the solver, runs from departure to arrival with no restart but at a
 * flyby, and has a shadow with a sharp edge. The steering is read off against the craft's own
 * longitude. */
#ifndef BK_TRANSFER_CARTESIAN_H
#define BK_TRANSFER_CARTESIAN_H

#include "transfer/flight.h"

/* The worst of the phases. All are infinite where the flight cannot be finished. */
typedef struct {
    double position, velocity; /* km and km/s, at the planned time of arrival */
    double orbit, lag;         /* km and s, at the planned longitude */
    /* The largest relative miss of position, velocity, mass and time, at the planned longitude. */
    double relative;
    double least_radius;
    double mass; /* kg, at the planned longitude */
} bk_miss;

/* Collective. Each rank flies its own segments in turn. */
bk_status bk_flight_check(const bk_flight *flight, bk_miss *miss, bk_error *error);

#endif
