/* Where the Sun, the Moon and the planets are, from ERFA. */
#ifndef BK_ASTRO_EPHEMERIS_H
#define BK_ASTRO_EPHEMERIS_H

#include "astro/bodies.h"
#include "astro/elements.h"
#include "astro/epoch.h"

/* The state of a body relative to another, on the axes of the ICRF. */
void bk_body_state(bk_body_id body, bk_body_id centre, bk_epoch epoch, double state[6]);

/* Rows of values against days since departure, at equal steps. The count is 0 where unused. */
typedef struct {
    int count;
    double *days, *rows[BK_ELEMENTS];
} bk_ephemeris_table;

/* One row, by the cubic through the four nearest values. */
double bk_ephemeris_at(const bk_ephemeris_table *table, int row, double days);
/* The first three rows; zero where the table is unused. */
void bk_ephemeris_position(const bk_ephemeris_table *table, double days, double position[3]);

#endif
