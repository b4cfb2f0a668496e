/* Shadows with sharp edges, at the longitudes where an earlier solution met them.
 *
 * The mesh has a knot on each edge, so the rates are smooth on every segment. But the solver must
 * also know that it can move an edge. With c the craft's clearance of the shadow and c0 that of the
 * earlier solution, the edge gives way by (c - c0) / |dc0/dL|. The thrust that this gains or loses
 * is spread over the sunlit side:
 *
 *     light = (side > 0) * (1 + gain * (c - c0)).
 *
 * Once the solution repeats itself c = c0, so light is exactly 0 or 1, and all that remains of the
 * second term is the jump that it gives the costates. */
#ifndef BK_ASTRO_SHADOWS_H
#define BK_ASTRO_SHADOWS_H

#include "astro/equations.h"
#include "astro/flight.h"

/* Rising longitudes, at which the craft enters and leaves the shadow in turn. */
typedef struct {
    bool starts_dark;
    int count;
    double *longitudes;
    double *slopes; /* |dc/dL| */
} bk_edges;

typedef struct {
    double width;   /* the radians over which the gain fades */
    double grazing; /* below this slope an edge moves almost without bound, and its gain is cut */
} bk_gain_shape;

/* Both are collective, and take their memory from the flight. */
bk_status bk_shadows_find(bk_flight *flight, bk_edges *edges, bk_error *error);
/* For a flight that is to end at the longitude `end`; edges beyond that are dropped. */
bk_status bk_shadows_tabulate(bk_flight *flight, bk_edges *edges, double end, bk_gain_shape shape,
                              bk_schedule *schedule, bk_error *error);

/* The length of the longitudes up to `end` that are dark by one list and lit by the other. */
double bk_shadows_differ(const bk_edges *a, const bk_edges *b, double start, double end);

#endif
