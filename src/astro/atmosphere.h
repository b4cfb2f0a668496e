/* The density of the air against the altitude over a sphere. */
#ifndef BK_ASTRO_ATMOSPHERE_H
#define BK_ASTRO_ATMOSPHERE_H

enum { BK_MOST_ALTITUDES = 2048 };

/* The logarithm of the density is linear between rows, and goes on so beyond the first and last. */
typedef struct {
    int count;
    double altitudes[BK_MOST_ALTITUDES], log_densities[BK_MOST_ALTITUDES];
} bk_atmosphere;

void bk_atmosphere_of_earth(bk_atmosphere *air);
double bk_atmosphere_density(const bk_atmosphere *air, double altitude);

#endif
