/* One flight with flybys. Each leg from body to body is solved as a transfer between fixed ends,
 * and its costates give the gradient of the propellant by the itinerary.
 *
 * A leg may miss its end at a price in propellant, so that every itinerary has a cost, and that of
 * a leg which coasts is smooth. The method of multipliers then takes the misses to zero. */
#ifndef BK_TRANSFER_FLYBYS_TOUR_H
#define BK_TRANSFER_FLYBYS_TOUR_H

#include "adapt/legs/adapt.h"
#include "transfer/flybys/itinerary.h"
#include "transfer/model.h"

typedef struct {
    bk_transfer_model model;
    bk_adapter adapter;
    bk_solution solution, trial;
    double from, to;                        /* the longitudes of the solution's ends */
    double multipliers[BK_MOST_CONDITIONS]; /* from the round before */
} bk_stage_flight;

/* It must not move. */
typedef struct {
    const bk_itinerary *itinerary;
    bk_log *log; /* of one rank */
    bk_error *error;
    char trying[32];
    bk_quasi_newton search; /* its value is the propellant, over that of the typical delta-v */
    double give, tolerance; /* the first, over the typical delta-v; the second, of the legs */
    bk_stage_flight legs[BK_MOST_FLYBYS + 1];
} bk_tour;

/* Solves the legs of a draw with no guess. The caller has set the tour's first four members and
 * zeroed the rest, and closes it whatever this returns. */
bk_status bk_tour_open(bk_tour *tour, const bk_draw *draw);
bk_status bk_tour_improve(bk_tour *tour, int most_steps);
/* One round of the method of multipliers, with the legs refined to this tolerance. */
bk_status bk_tour_tighten(bk_tour *tour, double tolerance, bool keeps_dither);
/* Joins the legs, and takes the itinerary to the first tolerance and the legs to the second. A tour
 * that does not get there is left with a leg that has not converged. */
bk_status bk_tour_finish(bk_tour *tour, double tolerance, double leg_tolerance);
/* The search's value, less what the legs' dither and barriers add to it. */
double bk_tour_cost(const bk_tour *tour);
void bk_tour_close(bk_tour *tour);

#endif
