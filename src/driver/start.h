/* A starting point and units for a model, from whatever the file offers. */
#ifndef BK_DRIVER_START_H
#define BK_DRIVER_START_H

#include "driver/start_flight.h"

#include <mpi.h>

/* For a regularised model. A state with no guess here keeps its straight line. */
typedef struct {
    bk_guess *states;
    double duration, span;
} bk_given_start;

typedef struct {
    bk_start_kind kind;
    double stretch; /* lengthens the guessed durations by this many times their length */
    bool plain;     /* the file's own units, in case the chosen ones are at fault */
    int shake;      /* a seed by which to move controls, parameters and durations; 0 for none */
    const bk_given_start *given;
} bk_start;

/* Fills the guess and the unit of every unknown, row and the objective. False if memory ran out. */
bool bk_start_choose(bk_model *model, bk_probe *probes, bk_start start);

enum { BK_CANDIDATES = BK_START_KINDS + 4 };

/* It starts as zeros. */
typedef struct {
    int known; /* candidates whose defect has been found */
    double defects[BK_CANDIDATES];
    bool used[BK_CANDIDATES];
} bk_start_ranking;

/* Collective. Gives the plain starts in the order of their defects, leaving out those that are
 * the same as another. False when none is left. It overwrites the model's guesses. */
bool bk_start_next(bk_model *model, bk_probe *probes, MPI_Comm comm, bk_start_ranking *ranking,
                   bk_start *start);

#endif
