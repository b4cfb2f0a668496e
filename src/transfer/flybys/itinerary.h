/* The dates of a flight with flybys, and its velocities relative to the bodies, as a few variables.
 * Any values within their bounds give legs whose ends meet the bodies and obey the law of a flyby.
 */
#ifndef BK_TRANSFER_FLYBYS_ITINERARY_H
#define BK_TRANSFER_FLYBYS_ITINERARY_H

#include "transfer/flybys/quasi_newton.h"
#include "transfer/sky.h"

enum { BK_MOST_STOPS = BK_MOST_FLYBYS + 2 };

typedef struct {
    const bk_mover *body;
    bk_ephemeris_table table;
    double axis, speed; /* of its orbit */
    double days;        /* the unit of its date */
} bk_stop;

typedef struct {
    const bk_transfer *transfer;
    bk_arena arena;
    int leg_count, count; /* the second, of the variables */
    bk_stop stops[BK_MOST_STOPS];
    double low[BK_MOST_UNKNOWNS], high[BK_MOST_UNKNOWNS];
    double delta_v; /* that is typical of the whole flight */
} bk_itinerary;

/* Elements and days since departure. The longitudes are known but for whole turns. */
typedef struct {
    double from[BK_ELEMENTS], to[BK_ELEMENTS], start, end;
} bk_leg_ends;

/* False when out of memory. Free the arena either way. */
bool bk_itinerary_create(const bk_transfer *transfer, bk_itinerary *itinerary);
/* The days from the epoch to the departure. */
double bk_itinerary_wait(const bk_itinerary *itinerary, const double *x);
/* False where the leg is too short, or runs backwards round the Sun. */
bool bk_itinerary_leg(const bk_itinerary *itinerary, const double *x, int leg, bk_leg_ends *ends);

/* The largest difference of a date, or of a velocity before a flyby. */
double bk_itinerary_distance(const bk_itinerary *itinerary, const double *a, const double *b);

/* How many of the dates are open. */
int bk_itinerary_open_dates(const bk_itinerary *itinerary);
typedef struct {
    int index;
    double x[BK_MOST_UNKNOWNS], spans[BK_MOST_FLYBYS + 1];
    double
        strain; /* how ill the spans and the engine suit the times; infinite if there is no leg */
} bk_draw;
/* Member `index` of a sequence that fills the space of dates evenly. */
bk_draw bk_itinerary_draw(const bk_itinerary *itinerary, int index);

#endif
