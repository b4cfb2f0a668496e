/* Where the Sun, the Moon and the planets are, from ERFA. */
#ifndef BK_ASTRO_SKY_H
#define BK_ASTRO_SKY_H

#include "astro/transfer.h"
#include "base/arena.h"

/* The state of a body relative to another, on the axes of the ICRF. */
void bk_body_state(bk_body_id body, bk_body_id centre, bk_epoch epoch, double state[6]);

/* Rows of values against days since departure, at equal steps. The count is 0 where unused. */
typedef struct {
    int count;
    double *days, *rows[BK_ELEMENTS];
} bk_almanac;

/* In the solver's frame: two positions, and the equinoctial elements of a planet that is chased. */
typedef struct {
    double days; /* that the almanacs cover */
    bk_almanac sun, moon, target;
} bk_sky;

/* False when out of memory. */
bool bk_sky_create(const bk_transfer *transfer, double days, bk_arena *arena, bk_sky *sky);
/* One row, by the cubic through the four nearest values. */
double bk_almanac_at(const bk_almanac *almanac, int row, double days);
/* The first three rows; zero where the almanac is unused. */
void bk_almanac_position(const bk_almanac *almanac, double days, double position[3]);

#endif
