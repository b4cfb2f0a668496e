/* A starting point and units for a model, from whatever the file offers. */
#ifndef BK_DRIVER_START_H
#define BK_DRIVER_START_H

#include "model/probe.h"

typedef struct {
    bool simulate;  /* states without a guess follow the dynamics, not straight lines; the other way
                     * round in a phase that oscillates */
    double stretch; /* lengthens the guessed durations by this many times their length */
    bool plain;     /* the file's own units, in case the chosen ones are at fault */
    int shake;      /* a seed by which to move controls, parameters and durations; 0 for none */
} bk_start;

/* Fills the guess and the unit of every unknown, row and the objective. False if memory ran out. */
bool bk_start_choose(bk_model *model, bk_probe *probes, bk_start start);

#endif
