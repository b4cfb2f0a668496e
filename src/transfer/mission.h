/* A low-thrust transfer as its file states it, in km, s, kg and rad.
 *
 * The solver works in the body's frame, overturned where the orbits are retrograde, because the
 * equinoctial elements are singular at an inclination of 180 degrees. */
#ifndef BK_TRANSFER_MISSION_H
#define BK_TRANSFER_MISSION_H

#include "astro/atmosphere.h"
#include "astro/bodies.h"
#include "astro/elements.h"
#include "astro/epoch.h"
#include "astro/spice.h"
#include "astro/units.h"
#include "expr/interval.h"
#include "transfer/thruster.h"

/* The states of the solved problem are p (km), f, g, h, k, and then m (kg) and t (days). */
enum { BK_M = BK_K + 1, BK_T, BK_TRANSFER_STATES };
/* Its controls: the thrust over the greatest thrust, and a throttle where the craft may coast. */
enum { BK_THROTTLE = 3, BK_TRANSFER_CONTROLS };

typedef enum { BK_CLASSICAL, BK_EQUINOCTIAL, BK_CARTESIAN, BK_MOVING, BK_ESCAPE } bk_end_kind;

enum { BK_NAME_ROOM = 40, BK_MOST_FLYBYS = 4 };

/* A body that moves about the central one. One with no name keeps to its own orbit. */
typedef struct {
    char name[BK_NAME_ROOM];   /* or a NAIF number */
    bk_body_id id;             /* BK_UNNAMED unless it is one of ours */
    double orbit[BK_ELEMENTS]; /* classical, with the mean anomaly at the epoch */
    bk_epoch epoch;
} bk_mover;

typedef struct {
    bk_mover planet;
    double least_radius;
} bk_flyby;

/* NaN stands for free. */
typedef struct {
    bk_end_kind kind;
    bk_mover mover;
    double v_inf;              /* the most speed relative to the mover */
    double c3;                 /* of an escape */
    bool mean;                 /* the elements are averages over a turn, and not osculating */
    double given[BK_ELEMENTS]; /* in the body's frame */
    /* In the solver's frame: */
    double fixed[BK_ELEMENTS];     /* the equinoctial elements that have one value */
    double classical[BK_ELEMENTS]; /* of a classical end; all NaN otherwise */
    double nominal[BK_ELEMENTS];   /* equinoctial elements that meet the end's conditions */
} bk_end;

typedef struct bk_transfer {
    bk_body body; /* with only the zonal harmonics that act */
    double mass, dry_mass;
    /* The thrust is the mean over the duty cycle. With a thruster, these two are typical values. */
    double thrust, exhaust_velocity, duty_cycle;
    bk_thruster thruster;
    double drag_area, radiation_area; /* each times its coefficient; 0 where it does not act */
    bk_atmosphere air;
    bk_kernels kernels;
    double falloff;       /* thrust goes as (1 au / distance from the Sun)^falloff */
    double least_delta_v; /* for the rough size of a leg whose ends will move */
    double floor;         /* the least radius */
    bk_end from, to;
    int flyby_count;
    bk_flyby flybys[BK_MOST_FLYBYS];
    bool least_fuel;
    bk_interval duration, revolutions; /* [0, inf] where the file is silent */
    bool eclipse, sun_gravity, moon_gravity;
    double shadow_edge; /* the Sun's centre stands this many of its radii above the limb there */
    bool dated;
    bk_epoch epoch;
    bk_interval window; /* of the departure, in days from the epoch */
    bool overturned;
    int oem_version;
} bk_transfer;

/* The pressure of sunlight at 1 au on a black surface, which is 4.56e-6 N/m^2. */
#define BK_SOLAR_PRESSURE 4.56e-3

static inline bool bk_transfer_waits(const bk_transfer *transfer) {
    return transfer->window.low < transfer->window.high;
}

/* Whether the target is a body, and the date or the velocity of arrival is open. */
static inline bool bk_transfer_chases(const bk_transfer *transfer) {
    return transfer->to.kind == BK_MOVING &&
           (transfer->duration.low < transfer->duration.high || bk_transfer_waits(transfer) ||
            transfer->to.v_inf > 0);
}

/* Whether it may pay to stop the engine in sunlight. */
static inline bool bk_transfer_coasts(const bk_transfer *transfer) {
    return transfer->least_fuel || transfer->dry_mass > 0 || transfer->duration.low > 0;
}

/* Whether the solver needs the Sun's position. Otherwise any Sun is at the origin. */
static inline bool bk_transfer_sees_sun(const bk_transfer *transfer) {
    const bool orbits_sun = transfer->body.id == BK_SUN || transfer->body.id == BK_UNNAMED;
    return !orbits_sun && (transfer->eclipse || transfer->sun_gravity || transfer->falloff != 0 ||
                           transfer->thruster.count || transfer->radiation_area > 0);
}

static inline bool bk_transfer_has_shadow(const bk_transfer *transfer) {
    return transfer->eclipse || (transfer->radiation_area > 0 && bk_transfer_sees_sun(transfer));
}

#endif
