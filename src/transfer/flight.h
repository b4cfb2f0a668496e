/* A solved transfer in an analyst's terms. Calls that give a status are collective over the
 * result's communicator, and every rank gets all the points. */
#ifndef BK_TRANSFER_FLIGHT_H
#define BK_TRANSFER_FLIGHT_H

#include "model/result.h"
#include "transfer/sky.h"

enum { BK_MOST_POINTS = 1 << 22 };

typedef struct {
    bk_arena arena; /* holds all that the calls below give */
    const bk_result *result;
    bk_transfer transfer; /* whose epoch is the departure */
    bk_sky sky;
    double span;        /* the longitude that all phases cover */
    const double *last; /* the states at arrival */
    int mass_count;     /* with a thruster: the delta-v that is spent down to some masses */
    double *spent_masses, *delta_vs;
} bk_flight;

/* The solver's variables at some points: variable k at point i is [k * count + i]. A point is given
 * by `along`, which is the true longitude but for not jumping at a flyby. */
typedef struct {
    int count;
    double *along, *longitudes, *states, *controls;
    int *phases;
    double *spare;
} bk_track;

/* In the body's frame. */
typedef struct {
    double days, revolutions, state[6], mass;
    double power;      /* that the array leaves for a thruster */
    double thrust[3];  /* along the radial, transverse and normal axes; zero in shadow */
    double throttle;   /* the share of the available thrust that the solver asks for */
    double sun_height; /* the angle by which the craft is clear of the shadow; infinite with none */
    double clearance;  /* the same as a difference of cosines, which is smooth at midnight */
} bk_waypoint;

/* Whether the result holds a trajectory that can be laid out in time. */
bool bk_result_flies(const bk_result *result);

/* One of the result's figures of a transfer, or NaN. */
double bk_transfer_figure(const bk_result *result, const char *name);

/* The value of `along` at which a phase starts. */
double bk_start_of_phase(const bk_result *result, int phase);
/* Lack of memory shows in the arena. */
bk_track bk_track_create(bk_arena *arena, int count);
/* The value of `along` at which a rising quantity, known at each point, has that value. */
double bk_track_invert(const bk_track *track, const double *rising, double value);

/* Free the arena whatever this returns. */
bk_status bk_flight_open(const bk_transfer *transfer, const bk_result *result, bk_flight *flight,
                         bk_error *error);
bk_status bk_flight_at_times(bk_flight *flight, int count, const double *days, bk_track *track,
                             bk_error *error);
/* A track whose `along` the caller is to fill in, and the variables there. The costates may be
 * NULL. */
bk_status bk_flight_allocate(bk_flight *flight, int count, bk_track *track, bk_error *error);
bk_status bk_flight_sample(const bk_flight *flight, const bk_track *track, bool controls,
                           double *costates, bk_error *error);
/* At equal steps of longitude. */
bk_status bk_flight_evenly(bk_flight *flight, int count, bk_track *track, bk_error *error);
bk_waypoint bk_flight_point(const bk_flight *flight, const bk_track *track, int index);
/* From departure until the craft has this mass. */
double bk_flight_delta_v(const bk_flight *flight, double mass);

/* Each takes a position in the solver's frame. */
double bk_flight_sun_height(const bk_flight *flight, const double position[3], const double sun[3]);
/* What the engine gives where it runs. */
bk_output bk_flight_output(const bk_flight *flight, const double position[3], const double sun[3],
                           double days);
double bk_flight_power(const bk_flight *flight, const double position[3], const double sun[3],
                       double days);

#endif
