/* Axes that other tools use, against those of the ICRF. Each turns a position and a velocity. */
#ifndef BK_ASTRO_FRAMES_H
#define BK_ASTRO_FRAMES_H

#include "astro/epoch.h"

/* The mean equator and equinox of J2000, which lie 0.02 arcseconds away. */
void bk_icrf_to_eme2000(double state[6]);
void bk_eme2000_to_icrf(double state[6]);
/* From the true equator and mean equinox of the date, in which SGP4 works. */
void bk_teme_to_icrf(bk_epoch epoch, double state[6]);

#endif
