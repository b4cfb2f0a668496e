/* The bodies that a transfer sees, in the solver's frame. */
#ifndef BK_TRANSFER_SKY_H
#define BK_TRANSFER_SKY_H

#include "astro/ephemeris.h"
#include "base/arena.h"
#include "transfer/mission.h"

/* In the solver's frame: two positions, and the equinoctial elements of a planet that is chased. */
typedef struct {
    double days; /* that the ephemeris tables cover */
    bk_ephemeris_table sun, moon, target;
} bk_sky;

/* The equinoctial elements of a planet in the solver's frame, so many days after departure. */
void bk_transfer_planet(const bk_transfer *transfer, bk_body_id planet, double days,
                        double equinoctial[6]);
/* False when out of memory. */
bool bk_sky_create(const bk_transfer *transfer, double days, bk_arena *arena, bk_sky *sky);

#endif
