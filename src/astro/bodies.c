#include "astro/bodies.h"

#include "astro/units.h"

#include <erfa.h>
#include <strings.h>

/* The Sun's frame is that of the ecliptic, whose obliquity at J2000 is 84381.448 arcseconds.
 * Saturn's harmonics are scaled to its radius from the 60330 km for which they were published. */
/* clang-format off */
static const bk_body bodies[] = {
    {"sun", BK_SUN, 132712440041.939, 695700, {0, 0, 2.2e-7}, {270, 90 - 84381.448 / 3600}},
    {"mercury", BK_MERCURY, 22031.78, 2440.53, {0, 0, 5.03e-5}, {281.0103, 61.4155}},
    {"venus", BK_VENUS, 324858.592, 6051.8, {0, 0, 4.404e-6}, {272.76, 67.16}},
    {"earth", BK_EARTH, 398600.4418, 6378.137,
     {0, 0, 1.08262668e-3, -2.53265649e-6, -1.61962159e-6}, {270, 90}},
    {"mars", BK_MARS, 42828.37362, 3396.19, {0, 0, 1.9566e-3, 3.15e-5, -1.54e-5},
     {317.68143, 52.8865}},
    {"jupiter", BK_JUPITER, 126686534.92, 71492, {0, 0, 1.469657e-2, -4.2e-8, -5.8661e-4},
     {268.056595, 64.495303}},
    {"saturn", BK_SATURN, 37931207.23, 60268, {0, 0, 1.63241e-2, 5.9e-8, -9.392e-4},
     {40.589, 83.537}},
    {"uranus", BK_URANUS, 5793951.32, 25559, {0, 0, 3.5107e-3, 0, -3.42e-5}, {257.311, -15.175}},
    {"neptune", BK_NEPTUNE, 6835099.5, 24764, {0, 0, 3.5365e-3, 0, -3.6e-5}, {299.334, 42.95}},
    {"moon", BK_MOON, 4902.800066, 1738, {0, 0, 2.03214e-4, 8.46e-6, -9.7e-6}, {269.9949, 66.5392}},
    {"unnamed", BK_UNNAMED, 0, 0, {0}, {270, 90}},
};
/* clang-format on */

const bk_body *bk_body_of(bk_body_id id) { return &bodies[id]; }

bk_body_id bk_body_find(const char *name) {
    int id = BK_SUN;
    while (id < BK_UNNAMED && strcasecmp(bodies[id].name, name) != 0) id++;
    return (bk_body_id)id;
}

/* In degrees a day. */
double bk_body_spin(bk_body_id id) {
    static const double spins[BK_UNNAMED + 1] = {0,           6.1385108,  -1.4813688,  360.9856050,
                                                 350.8919824, 870.536,    810.7939024, -501.1600928,
                                                 541.1397757, 13.17635815};
    return spins[id] * BK_DEGREE / BK_DAY;
}

bk_body_id bk_body_like(const bk_body *body) {
    for (int id = BK_SUN; id < BK_UNNAMED && body->id == BK_UNNAMED; id++)
        if (fabs(body->mu / bodies[id].mu - 1) < 0.01) return (bk_body_id)id;
    return body->id;
}

static void find_axes(const bk_body *body, double axes[3][3]) {
    eraIr(axes);
    eraRz((body->pole[0] - 270) * BK_DEGREE, axes);
    eraRx((90 - body->pole[1]) * BK_DEGREE, axes);
}

void bk_body_from_icrf(const bk_body *body, double vector[3]) {
    double axes[3][3];
    find_axes(body, axes);
    eraRxp(axes, vector, vector);
}

void bk_body_to_icrf(const bk_body *body, double vector[3]) {
    double axes[3][3];
    find_axes(body, axes);
    eraTrxp(axes, vector, vector);
}
