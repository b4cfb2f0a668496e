#include "astro/elements.h"

#include "astro/units.h"

double bk_length(const double a[3]) { return sqrt(bk_dot3(a, a)); }

void bk_cross(const double a[3], const double b[3], double out[3]) {
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

double bk_wrap_angle(double angle) {
    const double wrapped = angle - BK_TURN * floor(angle / BK_TURN);
    return wrapped > BK_TURN - 1e-12 ? 0 : wrapped;
}

void bk_overturn(double vector[3]) {
    vector[1] = -vector[1];
    vector[2] = -vector[2];
}

void bk_classical_to_equinoctial(const double classical[6], double equinoctial[6]) {
    const double e = classical[BK_ECCENTRICITY], tilt = tan(classical[BK_INCLINATION] / 2);
    const double node = classical[BK_NODE], apse = node + classical[BK_PERIAPSIS];
    equinoctial[BK_P] = classical[BK_AXIS] * (1 - e * e);
    equinoctial[BK_F] = e == 0 ? 0 : e * cos(apse);
    equinoctial[BK_G] = e == 0 ? 0 : e * sin(apse);
    equinoctial[BK_H] = tilt == 0 ? 0 : tilt * cos(node);
    equinoctial[BK_K] = tilt == 0 ? 0 : tilt * sin(node);
    equinoctial[BK_L] = apse + classical[BK_ANOMALY];
}

/* The directions in the orbit's plane of the true longitudes 0 and 90 degrees. */
static void plane_axes(double h, double k, double axes[2][3]) {
    const double s2 = 1 + h * h + k * k;
    const double scaled[2][3] = {{1 - k * k + h * h, 2 * h * k, -2 * k},
                                 {2 * h * k, 1 + k * k - h * h, 2 * h}};
    for (int c = 0; c < 6; c++) axes[c / 3][c % 3] = scaled[c / 3][c % 3] / s2;
}

void bk_equinoctial_to_cartesian(double mu, const double equinoctial[6], double state[6]) {
    const double p = equinoctial[BK_P], f = equinoctial[BK_F], g = equinoctial[BK_G];
    const double c = cos(equinoctial[BK_L]), s = sin(equinoctial[BK_L]);
    const double r = p / (1 + f * c + g * s), v = sqrt(mu / p);
    double axes[2][3];
    plane_axes(equinoctial[BK_H], equinoctial[BK_K], axes);
    for (int i = 0; i < 3; i++) {
        state[i] = r * (c * axes[0][i] + s * axes[1][i]);
        state[3 + i] = v * ((c + f) * axes[1][i] - (s + g) * axes[0][i]);
    }
}

/* Returns the semi-latus rectum. */
static double find_shape(double mu, const double state[6], double normal[3], double apse[3]) {
    bk_cross(state, state + 3, normal);
    bk_cross(state + 3, normal, apse);
    const double r = bk_length(state), momentum = bk_length(normal);
    for (int i = 0; i < 3; i++) {
        apse[i] = apse[i] / mu - state[i] / r;
        normal[i] /= momentum;
    }
    return momentum * momentum / mu;
}

void bk_cartesian_to_equinoctial(double mu, const double state[6], double equinoctial[6]) {
    double normal[3], apse[3], axes[2][3];
    equinoctial[BK_P] = find_shape(mu, state, normal, apse);
    equinoctial[BK_H] = -normal[1] / (1 + normal[2]);
    equinoctial[BK_K] = normal[0] / (1 + normal[2]);
    plane_axes(equinoctial[BK_H], equinoctial[BK_K], axes);
    equinoctial[BK_F] = bk_dot3(apse, axes[0]);
    equinoctial[BK_G] = bk_dot3(apse, axes[1]);
    equinoctial[BK_L] = atan2(bk_dot3(state, axes[1]), bk_dot3(state, axes[0]));
}

void bk_cartesian_to_classical(double mu, const double state[6], double classical[6]) {
    const double negligible = 1e-11;
    double normal[3], apse[3], ahead[3];
    const double p = find_shape(mu, state, normal, apse), e = bk_length(apse);
    const double tilt = hypot(normal[0], normal[1]);
    const double node = tilt > negligible ? atan2(normal[0], -normal[1]) : 0;
    const double line[3] = {cos(node), sin(node), 0};
    bk_cross(normal, line, ahead);
    const double periapsis = e > negligible ? atan2(bk_dot3(apse, ahead), bk_dot3(apse, line)) : 0;
    classical[BK_AXIS] = p / (1 - e * e);
    classical[BK_ECCENTRICITY] = e;
    classical[BK_INCLINATION] = atan2(tilt, normal[2]);
    classical[BK_NODE] = bk_wrap_angle(node);
    classical[BK_PERIAPSIS] = bk_wrap_angle(periapsis);
    classical[BK_ANOMALY] =
        bk_wrap_angle(atan2(bk_dot3(state, ahead), bk_dot3(state, line)) - periapsis);
}

/* Newton's method from E = pi converges for every eccentricity. */
double bk_true_anomaly(double eccentricity, double mean_anomaly) {
    enum { MOST_STEPS = 60 };
    const double e = eccentricity, mean = remainder(mean_anomaly, BK_TURN);
    double anomaly = copysign(M_PI, mean), step = 1;
    for (int i = 0; i < MOST_STEPS && fabs(step) > 1e-12; i++)
        anomaly -= step = (anomaly - e * sin(anomaly) - mean) / (1 - e * cos(anomaly));
    return mean_anomaly - mean +
           2 * atan2(sqrt(1 + e) * sin(anomaly / 2), sqrt(1 - e) * cos(anomaly / 2));
}

void bk_orbit_axes(const double state[6], double axes[3][3]) {
    bk_cross(state, state + 3, axes[2]);
    const double r = bk_length(state), momentum = bk_length(axes[2]);
    for (int i = 0; i < 3; i++) {
        axes[0][i] = state[i] / r;
        axes[2][i] /= momentum;
    }
    bk_cross(axes[2], axes[0], axes[1]);
}
