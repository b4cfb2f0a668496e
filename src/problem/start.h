/* A starting point and units for a model, from whatever the file offers. */
#ifndef BK_PROBLEM_START_H
#define BK_PROBLEM_START_H

#include "problem/probe.h"

typedef struct {
    bool simulate;  /* states without a guess follow the dynamics, not straight lines; the other way
                     * round in a phase that oscillates */
    double stretch; /* lengthens the guessed durations by this many times their length */
    bool plain;     /* the file's own units, in case the chosen ones are at fault */
    int shake;      /* a seed by which to move controls, parameters and durations; 0 for none */
} bk_start;

/* Fills the guess and the unit of every unknown, row and the objective. False if memory ran out. */
bool bk_start_choose(bk_model *model, bk_probe *probes, bk_start start);
/* About how many times the rates of a phase swing to and fro along the guess. */
double bk_start_cycles(bk_probe *probe);

/* About how many times its states would swing of their own accord, as they are at its start. */
double bk_start_natural_cycles(bk_probe *probe);
/* Whether a control has no bounds, and a whole turn of it changes nothing. */
bool bk_start_is_angle(bk_probe *probe, int control);
/* The shortest time in which the guessed rates change a state by its own size; infinite if none. */
double bk_start_time_scale(bk_probe *probe);

#endif
