/* A transfer as a switched system: its units, its free parameters and its end conditions. */
#ifndef BK_TRANSFER_MODEL_H
#define BK_TRANSFER_MODEL_H

#include "transfer/dynamics.h"
#include "transfer/rough_size.h"

/* The free parameters: the length of the flight in longitude, the compression over its unit, and
 * then each element that the departure leaves free, or else its excess velocity. */
enum { BK_FREE_SPAN, BK_FREE_COMPRESSION, BK_FREE_ELEMENTS };

/* Each function is about the delta-v that it stands for, over that of the whole transfer. */
typedef enum {
    BK_ASK_ELEMENT, /* p, f, g, h or k, fixed or that of a planet */
    BK_ASK_AXIS,
    BK_ASK_ECCENTRICITY,
    BK_ASK_INCLINATION,
    BK_ASK_NODE,
    BK_ASK_APSE,
    BK_ASK_PHASE, /* the place on the orbit, unless that is a fixed longitude */
    BK_ASK_ENERGY,
    /* Of a body that may be passed at some speed: */
    BK_ASK_RADIUS,
    BK_ASK_HEIGHT,  /* above the craft's plane */
    BK_ASK_BEARING, /* in that plane */
    BK_ASK_SPEED,
    BK_ASK_STATE /* a value or a limit of the clock or the propellant */
} bk_condition_kind;

typedef struct {
    bk_condition_kind kind;
    int state;
    double weight, value; /* the function is weight (miss - value) */
} bk_condition;

typedef struct {
    bk_dynamics dynamics; /* first, as its callbacks need */
    bk_switched system;   /* whose context is this model, which therefore must not move */
    bk_transfer transfer;
    bk_rough_size rough_size;
    bk_arena arena;
    bk_sky sky;
    bk_ephemeris_table origin, target; /* of the ends' bodies, where their dates are open */
    double wait;          /* the unit of the date of departure, in days; 0 where that is fixed */
    double distance;      /* the rough size's, in the unit of speed */
    int orbit_conditions; /* those that would put the craft on the target's orbit */
    bk_condition conditions[BK_MOST_CONDITIONS], on_orbit[BK_L];
    double used, clock;            /* these states at departure; 0 but after a flyby */
    double boldness;               /* the factor on the costates of a cold start */
    double worth;                  /* of a kg at the end of this flight, in kg at the end of all */
    double departure[BK_ELEMENTS]; /* the nominal one, in the unit of length */
    double nominal[BK_MOST_FREE];  /* the free parameters there */
    bk_interval spans;             /* that the file allows */
    bool compressed;               /* the phase at arrival then means nothing, and is not asked */
} bk_transfer_model;

/* False when out of memory. Free the arena either way. */
bool bk_transfer_model_create(const bk_transfer *transfer, bk_transfer_model *model);
/* Sets the unit of the compression, and which of the two lengths of the flight Newton's method may
 * move. A span that is held has the given value. A true flight may move its date instead. */
void bk_transfer_model_compress(bk_transfer_model *model, double compression, bool is_free);
void bk_transfer_model_hold_span(bk_transfer_model *model, double span);
void bk_transfer_model_free_span(bk_transfer_model *model);

/* About the delta-v from a state to the target's orbit, over that of the whole transfer. */
double bk_transfer_model_distance(const bk_transfer_model *model, const double x[BK_ORDER]);
/* The days from the epoch to a departure with these free parameters. */
static inline double bk_transfer_model_wait(const bk_transfer_model *model, const double *free) {
    return model->dynamics.wait * (free[BK_FREE_COMPRESSION] - 1);
}

/* The free parameters of a departure from these elements, with p in km; all but the span. */
void bk_transfer_model_parameters(const bk_transfer_model *model,
                                  const double equinoctial[BK_ELEMENTS], double free[BK_MOST_FREE]);

/* Whether the target fixes the longitude, so that the span can change only by whole turns. */
static inline bool bk_transfer_is_anchored(const bk_transfer *transfer) {
    return !isnan(transfer->to.fixed[BK_L]);
}
/* Days or kg, for one of the model's objective. */
double bk_transfer_objective_unit(const bk_transfer_model *model);

#endif
