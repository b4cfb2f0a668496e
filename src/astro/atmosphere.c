#include "astro/atmosphere.h"

#include <gsl/gsl_interp.h>
#include <math.h>

/* The exponential model of Vallado's Fundamentals of Astrodynamics, in km and kg/m^3. The last row
 * gives it its scale height above 1000 km. */
void bk_atmosphere_of_earth(bk_atmosphere *air) {
    static const double rows[][2] = {{0, 1.225},        {25, 3.899e-2},         {30, 1.774e-2},
                                     {40, 3.972e-3},    {50, 1.057e-3},         {60, 3.206e-4},
                                     {70, 8.770e-5},    {80, 1.905e-5},         {90, 3.396e-6},
                                     {100, 5.297e-7},   {110, 9.661e-8},        {120, 2.438e-8},
                                     {130, 8.484e-9},   {140, 3.845e-9},        {150, 2.070e-9},
                                     {180, 5.464e-10},  {200, 2.789e-10},       {250, 7.248e-11},
                                     {300, 2.418e-11},  {350, 9.518e-12},       {400, 3.725e-12},
                                     {450, 1.585e-12},  {500, 6.967e-13},       {600, 1.454e-13},
                                     {700, 3.614e-14},  {800, 1.170e-14},       {900, 5.245e-15},
                                     {1000, 3.019e-15}, {1268, 3.019e-15 / M_E}};
    air->count = sizeof rows / sizeof *rows;
    for (int i = 0; i < air->count; i++) {
        air->altitudes[i] = rows[i][0];
        air->log_densities[i] = log(1e9 * rows[i][1]);
    }
}

double bk_atmosphere_density(const bk_atmosphere *air, double altitude) {
    const size_t i = gsl_interp_bsearch(air->altitudes, altitude, 0, (size_t)air->count - 1);
    const double *x = air->altitudes + i, *y = air->log_densities + i;
    return exp(y[0] + (y[1] - y[0]) * (altitude - x[0]) / (x[1] - x[0]));
}
