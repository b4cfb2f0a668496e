/* Quantities with units. Inside the library they are in km, s, kg and rad. */
#ifndef BK_ASTRO_UNITS_H
#define BK_ASTRO_UNITS_H

#include <birkhoff/status.h>
#include <math.h>

#define BK_TURN (2 * M_PI)
#define BK_DEGREE (M_PI / 180)
#define BK_DAY 86400.0
#define BK_YEAR 365.25 /* days */
#define BK_WATT 1e-6
#define BK_AU 149597870.7
#define BK_STANDARD_GRAVITY 9.80665e-3

typedef enum {
    BK_PURE,
    BK_LENGTH,
    BK_TIME,
    BK_MASS,
    BK_ANGLE,
    BK_SPEED,
    BK_FORCE,
    BK_GRAVITY, /* a gravitational parameter */
    BK_AREA,
    BK_DENSITY,
    BK_POWER,
    BK_MASS_FLOW,
    BK_SQUARED_SPEED
} bk_dimension;

/* Reads text such as "7.5 km/s". The message of a failure gives the cause but not the place. */
bk_status bk_quantity_read(const char *text, bk_dimension dimension, double *value,
                           bk_error *error);

#endif
