/* An optimal control problem whose controls have been eliminated by the minimum principle.
 *
 * An engine is on or off. In each mode the Hamiltonian H(x, lambda, s) = lambda . dx/ds is a smooth
 * function of the states, the costates and the time s, and y = (x, lambda) obeys y' = (H_lambda,
 * -H_x). The mode changes at events. The switching function S = H_on - H_off turns the engine on
 * where it is negative. A gate g(x, s) is closed where it is negative: a shutter then stops the
 * engine or changes the forces, and a wall must never close. A seam is a function of x and s at
 * whose corners H is continuous but its slope is not, as at the rows of a table.
 *
 * The last state is a parameter: its rate is zero. States are scaled so that the costates and the
 * objective are about one. */
#ifndef BK_MODEL_SWITCHED_H
#define BK_MODEL_SWITCHED_H

#include <stdbool.h>

enum {
    BK_ORDER = 8,                /* the count of states */
    BK_CANONICAL = 2 * BK_ORDER, /* the states and then the costates */
    BK_BATCH = 20,               /* points in one call */
    BK_MOST_GATES = 3,
    BK_MOST_SEAMS = 2,
    BK_MOST_FREE = 8,
    BK_MOST_CONDITIONS = 10
};

/* In one mode the rates are smooth, also a little beyond the events that end it. */
typedef struct {
    bool on, stopped;          /* the second, by a shutter */
    unsigned closed;           /* one bit for each shutter */
    int pieces[BK_MOST_SEAMS]; /* how many corners of each seam lie below */
} bk_mode;

static inline bk_mode bk_coasting(bk_mode mode) { return mode.on = false, mode; }

typedef struct {
    int count;
    const double *corners; /* rising */
} bk_seam;

typedef struct {
    double s[BK_BATCH], y[BK_CANONICAL][BK_BATCH];
} bk_points;

typedef struct {
    double f[BK_CANONICAL][BK_BATCH], switching[BK_BATCH];
} bk_rates;

/* g, g_x and g_s. */
typedef struct {
    double value[BK_BATCH], gradient[BK_ORDER][BK_BATCH], slope[BK_BATCH];
} bk_clearance;

/* A free parameter of the ends. One Newton step moves it by `reach` at most. */
typedef struct {
    double low, high, reach;
} bk_freedom;

/* The first state, and the first and last time. */
typedef struct {
    double x[BK_ORDER], from, to;
} bk_departure;

/* The objective, and conditions that are to be zero or, for inequalities, not above zero. */
typedef struct {
    double objective, conditions[BK_MOST_CONDITIONS];
} bk_arrival;

typedef struct {
    const void *context;
    bool switches; /* or else only a shutter stops the engine */
    int gate_count, free_count, condition_count;
    bool is_shutter[BK_MOST_GATES], is_inequality[BK_MOST_CONDITIONS];
    bool stops_engine[BK_MOST_GATES], moves_coast[BK_MOST_GATES]; /* what a shutter does */
    bk_seam seams[BK_MOST_SEAMS]; /* the function of seam i is gate BK_MOST_GATES + i */
    /* Where it is above zero, an equality may be missed by c at a cost of c^2 / (2 give). */
    double give;
    bk_freedom freedoms[BK_MOST_FREE];
    double sizes[BK_ORDER]; /* a change of each state that changes the rates by their own size */
    double longest_arc;     /* 17 points over this time see every dip of an event's function */

    /* These two work on whole groups of four points, from `first` up to `first + count`. */
    void (*rates)(const void *context, bk_mode mode, const bk_points *points, int first, int count,
                  bk_rates *out);
    void (*gate)(const void *context, int gate, const bk_points *points, int count,
                 bk_clearance *out);
    bk_departure (*depart)(const void *context, const double *free);
    bk_arrival (*arrive)(const void *context, const double x[BK_ORDER], double s);
} bk_switched;

#endif
