/* The burns and the ephemeris of a flight. Each rank goes through its own segments, and holds the
 * points of one at a time. Both calls are collective. */
#ifndef BK_TRANSFER_SURVEY_H
#define BK_TRANSFER_SURVEY_H

#include "transfer/flight.h"

typedef struct {
    double days, revolutions, mass;
    int knot; /* where it lies on one: the segment that starts there; or else -1 */
} bk_burn_end;

typedef struct {
    bk_burn_end start, end;
} bk_burn;

/* Every rank gets them all, in the flight's arena. */
bk_status bk_flight_burns(bk_flight *flight, int *count, bk_burn **burns, bk_error *error);

/* Some points in a row, of one phase. */
typedef struct {
    bk_track track;
    bool opens_phase, closes_phase;
} bk_stretch;

typedef void (*bk_stretch_reader)(const bk_flight *flight, const bk_stretch *stretch,
                                  void *context);

/* Points that polynomials of degree 7 in time can join to well within a kilometre. The reader gets
 * those of this rank's segments, in order. */
bk_status bk_flight_ephemeris(bk_flight *flight, bk_stretch_reader read, void *context,
                              bk_error *error);

#endif
