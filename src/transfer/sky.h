/* The bodies that a transfer sees, in the solver's frame. Days count from the transfer's epoch. */
#ifndef BK_TRANSFER_SKY_H
#define BK_TRANSFER_SKY_H

#include "astro/ephemeris.h"
#include "base/arena.h"
#include "transfer/mission.h"

/* Positions. */
typedef struct {
    bk_ephemeris_table sun, moon;
} bk_sky;

bk_mover bk_mover_of(bk_body_id id);
/* In days. */
double bk_mover_period(const bk_transfer *transfer, const bk_mover *mover);
/* Its equinoctial elements, which are NaN where the kernels do not give them. */
void bk_mover_elements(const bk_transfer *transfer, const bk_mover *mover, double days,
                       double equinoctial[6]);
/* False when out of memory. A mover that keeps to its own orbit needs no table, and gets none. */
bool bk_mover_tabulate(const bk_transfer *transfer, const bk_mover *mover, bk_interval days,
                       bk_arena *arena, bk_ephemeris_table *table);
/* The same elements from that table. */
void bk_mover_look_up(const bk_transfer *transfer, const bk_mover *mover,
                      const bk_ephemeris_table *table, double days, double equinoctial[6]);

/* For flights of up to so many days. False when out of memory. */
bool bk_sky_create(const bk_transfer *transfer, double days, bk_arena *arena, bk_sky *sky);
/* In days, of the ends' bodies, the Sun and the Moon. Infinite where the date changes nothing. */
double bk_sky_shortest_period(const bk_transfer *transfer);
/* Whether the kernels place each body whenever a flight of such a length needs it. The message
 * gives the cause but not the place. */
bk_status bk_sky_check(const bk_transfer *transfer, bk_interval days, bk_error *error);

#endif
