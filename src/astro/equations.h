/* A transfer as the text of a problem file: equinoctial elements against the true longitude. */
#ifndef BK_ASTRO_EQUATIONS_H
#define BK_ASTRO_EQUATIONS_H

#include "astro/sky.h"

#include <birkhoff/problem.h>

#define BK_POSED_FILE "posed"

enum { BK_SKETCH_POINTS = 129 };

/* A rough trajectory: the states at equal steps of the true longitude. */
typedef struct {
    double revolutions;
    double states[BK_TRANSFER_STATES][BK_SKETCH_POINTS];
} bk_sketch;

static inline double bk_sketch_final(const bk_sketch *sketch, int state) {
    return sketch->states[state][BK_SKETCH_POINTS - 1];
}

/* The shadows of an earlier solution, as tables against the longitude; see shadows.h. */
enum { BK_SIDE, BK_CLEARANCE, BK_GAIN, BK_SCHEDULE_ROWS };
typedef struct {
    double start;   /* the first longitude */
    double damping; /* a price on moving the edges, which vanishes with its slope once they rest */
    int count;
    double *longitudes, *rows[BK_SCHEDULE_ROWS];
} bk_schedule;

/* One of the problems that are solved on the way to a transfer. */
typedef struct {
    bk_interval revolutions;
    double guessed_revolutions, guessed_days; /* 0 days for those of the sketch */
    int laps;            /* whole turns by which the craft's longitude ends ahead of a planet's */
    double shadow_width; /* sunlight is 1 / (1 + exp(-longitude beyond the edge / width)) */
    int averaged_points; /* 0, or the rates are averaged over this many points of a turn */
    bool start_is_held;  /* a free longitude of departure keeps its nominal value */
    const bk_schedule *schedule; /* NULL, or the shadows have sharp edges */
} bk_trial;

/* Whether the problem has a throttle. */
static inline bool bk_transfer_coasts(const bk_transfer *transfer) {
    return transfer->least_fuel || transfer->dry_mass > 0 || transfer->duration.low > 0;
}

/* The caller frees the text. NULL when out of memory. */
char *bk_transfer_write(const bk_transfer *transfer, const bk_trial *trial,
                        const bk_sketch *sketch);
/* That problem, with the almanacs as its tables. */
bk_status bk_transfer_pose(const bk_transfer *transfer, const bk_sky *sky, const bk_trial *trial,
                           const bk_sketch *sketch, bk_problem **out, bk_error *error);

#endif
