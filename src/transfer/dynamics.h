/* A craft's flight as a switched system: modified equinoctial elements against the true longitude.
 *
 * Lengths are in a unit near the size of the orbits, the body's mu is one, and so is the first
 * mass.
 *
 * A flight of many turns has a likeness with few. Multiply the thrust, the rate of the clock and
 * every secular drift by a compression kappa: each turn then does the work of kappa turns, and the
 * mean elements follow the same path in the same time. The true flight has kappa = 1.
 *
 * Where the date of departure is open, the true flight keeps that date in the state of kappa. */
#ifndef BK_TRANSFER_DYNAMICS_H
#define BK_TRANSFER_DYNAMICS_H

#include "model/switched.h"
#include "transfer/polyline.h"
#include "transfer/sky.h"

/* The states are p, f, g, h and k, and then these, each over its unit. */
enum { BK_USED = BK_M, BK_CLOCK = BK_T, BK_COMPRESSION };

typedef enum { BK_SHADOW_GATE, BK_POWER_GATE, BK_FLOOR_GATE, BK_ALTITUDE_GATE } bk_gate_kind;
enum { BK_THRUSTER_SEAM, BK_AIR_SEAM };

typedef struct {
    double length, seconds; /* the units, in km and s */
    double units[BK_ORDER]; /* of the states */
    double thrust, flow, falloff, au, floor, radius;
    double zonal[BK_HIGHEST_ZONAL + 1];
    int highest_zonal;                /* 0 with none */
    double sun_mu, moon_mu, sun_edge; /* the last is the shadow's edge times the Sun's radius */
    double wait; /* days of delay for one of the last state above 1; or 0 where that is kappa */
    /* The thruster's shares of `thrust` and `flow`, against the power above its cut-off. */
    const bk_polyline *thruster;
    double array, load, ageing; /* that power is array exp(ageing days) (au / r)^2 - load */
    /* The logarithm of the drag over the squared speed, at the first mass, against the altitude. */
    const bk_polyline *air;
    double spin, radiation; /* the second is the push at 1 au, at the first mass */
    unsigned shadow;        /* its bit among the shutters, or 0 */
    bk_gate_kind gates[BK_MOST_GATES + BK_MOST_SEAMS];
    const bk_sky *sky;
} bk_dynamics;

/* The callbacks of a bk_switched, whose context must begin with a bk_dynamics. */
void bk_dynamics_rates(const void *context, bk_mode mode, const bk_points *points, int first,
                       int count, bk_rates *out);
void bk_dynamics_gate(const void *context, int gate, const bk_points *points, int count,
                      bk_clearance *out);
/* The radial, transverse and normal parts of the unit vector along which the engine would push. */
void bk_dynamics_steering(const bk_dynamics *dynamics, bk_mode mode, const bk_points *points,
                          double direction[3][BK_BATCH]);

#endif
