/* The two ends of a transfer, in the solver's frame. */
#ifndef BK_TRANSFER_ENDS_H
#define BK_TRANSFER_ENDS_H

#include "transfer/mission.h"

/* Chooses the solver's frame. False where none suits both ends. */
bool bk_transfer_orient(bk_transfer *transfer);
/* Completes the ends in that frame, and sizes the thruster. */
void bk_transfer_complete(bk_transfer *transfer);
/* Gives a craft with a thruster the thrust and exhaust velocity that are typical between the ends.
 */
void bk_transfer_size_thruster(bk_transfer *transfer);

/* An excess velocity: its share of the most allowed, its angle outwards from the body's transverse
 * axis, and its angle above the body's plane. */
enum { BK_SHARE, BK_AZIMUTH, BK_ELEVATION, BK_EXCESS_PARTS };
/* The elements of a craft that is at a body with that velocity. The longitudes have the same turns.
 */
void bk_add_excess(double mu, const double body[BK_ELEMENTS], double most,
                   const double excess[BK_EXCESS_PARTS], double craft[BK_ELEMENTS]);
/* The same for a velocity on the body's radial, transverse and normal axes, and its inverse. */
void bk_add_velocity(double mu, const double body[BK_ELEMENTS], const double velocity[3],
                     double craft[BK_ELEMENTS]);
void bk_relative_velocity(double mu, const double body[BK_ELEMENTS],
                          const double craft[BK_ELEMENTS], double velocity[3]);
/* About the first kick of Hohmann's transfer towards an orbit of that size, as an excess velocity.
 */
void bk_likely_excess(double mu, const double body[BK_ELEMENTS], double most, double other_axis,
                      double excess[BK_EXCESS_PARTS]);

#endif
