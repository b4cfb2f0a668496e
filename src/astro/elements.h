/* Three ways to give a point of an orbit, each as six numbers. */
#ifndef BK_ASTRO_ELEMENTS_H
#define BK_ASTRO_ELEMENTS_H

/* Modified equinoctial elements. A Cartesian state is the position and then the velocity. */
enum { BK_P, BK_F, BK_G, BK_H, BK_K, BK_L, BK_ELEMENTS };
/* Classical elements. */
enum { BK_AXIS, BK_ECCENTRICITY, BK_INCLINATION, BK_NODE, BK_PERIAPSIS, BK_ANOMALY };

static inline double bk_dot3(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
/* Of equinoctial elements. */
static inline double bk_semi_major_axis(const double x[6]) {
    return x[BK_P] / (1 - x[BK_F] * x[BK_F] - x[BK_G] * x[BK_G]);
}
double bk_length(const double a[3]);
void bk_cross(const double a[3], const double b[3], double out[3]);
/* Into [0, 2 pi). */
double bk_wrap_angle(double angle);
/* Half a turn about the x axis, which makes a retrograde orbit prograde. It is its own inverse. */
void bk_overturn(double vector[3]);

void bk_classical_to_equinoctial(const double classical[6], double equinoctial[6]);
void bk_equinoctial_to_cartesian(double mu, const double equinoctial[6], double state[6]);
/* Singular at an inclination of 180 degrees. */
void bk_cartesian_to_equinoctial(double mu, const double state[6], double equinoctial[6]);
/* The node of an equatorial orbit is zero, and so is the periapsis of a circular one. */
void bk_cartesian_to_classical(double mu, const double state[6], double classical[6]);
/* Of a closed orbit, by Kepler's equation. It keeps the whole turns of the mean anomaly. */
double bk_true_anomaly(double eccentricity, double mean_anomaly);
/* The radial, transverse and normal unit vectors. */
void bk_orbit_axes(const double state[6], double axes[3][3]);

#endif
