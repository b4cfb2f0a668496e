/* A low-thrust transfer as its file states it, in km, s, kg and rad.
 *
 * The solver works in the body's frame, overturned where the orbits are retrograde, because the
 * equinoctial elements are singular at an inclination of 180 degrees. */
#ifndef BK_TRANSFER_MISSION_H
#define BK_TRANSFER_MISSION_H

#include "astro/bodies.h"
#include "astro/elements.h"
#include "astro/epoch.h"
#include "astro/units.h"
#include "expr/interval.h"

/* The states of the solved problem are p (km), f, g, h, k, and then m (kg) and t (days). */
enum { BK_M = BK_K + 1, BK_T, BK_TRANSFER_STATES };
/* Its controls: the thrust over the greatest thrust, and a throttle where the craft may coast. */
enum { BK_THROTTLE = 3, BK_TRANSFER_CONTROLS };

typedef enum { BK_CLASSICAL, BK_EQUINOCTIAL, BK_CARTESIAN, BK_PLANET } bk_end_kind;

/* NaN stands for free. */
typedef struct {
    bk_end_kind kind;
    bk_body_id planet;
    bool mean;                 /* the elements are averages over a turn, and not osculating */
    double given[BK_ELEMENTS]; /* in the body's frame */
    /* In the solver's frame: */
    double fixed[BK_ELEMENTS];     /* the equinoctial elements that have one value */
    double classical[BK_ELEMENTS]; /* of a classical end; all NaN otherwise */
    double nominal[BK_ELEMENTS];   /* equinoctial elements that meet the end's conditions */
} bk_end;

typedef struct bk_transfer {
    bk_body body; /* with only the zonal harmonics that act */
    double mass, dry_mass, thrust, exhaust_velocity;
    double falloff; /* thrust goes as (1 au / distance from the Sun)^falloff */
    double floor;   /* the least radius */
    bk_end from, to;
    bool least_fuel;
    bk_interval duration, revolutions; /* [0, inf] where the file is silent */
    bool eclipse, sun_gravity, moon_gravity;
    double shadow_edge; /* the Sun's centre stands this many of its radii above the limb there */
    bool dated;
    bk_epoch epoch;
    bool overturned;
} bk_transfer;

/* Whether the target is a planet and the time of arrival is open. */
static inline bool bk_transfer_chases(const bk_transfer *transfer) {
    return transfer->to.kind == BK_PLANET && transfer->duration.low < transfer->duration.high;
}

/* Whether it may pay to stop the engine in sunlight. */
static inline bool bk_transfer_coasts(const bk_transfer *transfer) {
    return transfer->least_fuel || transfer->dry_mass > 0 || transfer->duration.low > 0;
}

/* Whether the solver needs the Sun's position. Otherwise any Sun is at the origin. */
static inline bool bk_transfer_sees_sun(const bk_transfer *transfer) {
    const bool orbits_sun = transfer->body.id == BK_SUN || transfer->body.id == BK_UNNAMED;
    return !orbits_sun && (transfer->eclipse || transfer->sun_gravity || transfer->falloff != 0);
}

#endif
