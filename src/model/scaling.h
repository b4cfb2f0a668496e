/* Chooses the units in which the solver sees a model. Every rule is dimensionally consistent, so
 * the same problem in other units looks the same to the solver. */
#ifndef BK_MODEL_SCALING_H
#define BK_MODEL_SCALING_H

#include "model/probe.h"

/* From the guesses, bounds and rates of a phase: sets the units of its states and controls. */
void bk_units_of_phase(bk_probe *probe);
/* How far the phase's states can move in its guessed duration, over how far they must: the least
 * such ratio, or 0 where nothing tells. */
double bk_units_reach(bk_probe *probe);
/* For an unknown seen to vary between low and high. Its present unit limits the change. */
void bk_units_from_range(bk_unknown *unknown, double low, double high);
/* Once states and controls have units: those of q, and then of every row. Gives the change of the
 * objective over one unit of the unknowns, and the end cost's part of it. */
double bk_units_of_rest(bk_model *model, bk_probe *probes, double *at_ends);

#endif
