/* What the dynamics of a phase are like along its guess. */
#ifndef BK_PROBLEM_TRAITS_H
#define BK_PROBLEM_TRAITS_H

#include "problem/probe.h"

/* About how many times the rates of a phase swing to and fro along the guess. */
double bk_probe_cycles(bk_probe *probe);

/* About how many times its states would swing of their own accord, as they are at its start. */
double bk_probe_natural_cycles(bk_probe *probe);
/* Whether a control has no bounds, and a whole turn of it changes nothing. */
bool bk_probe_is_angle(bk_probe *probe, int control);
/* The shortest time in which the guessed rates change a state by its own size; infinite if none. */
double bk_probe_time_scale(bk_probe *probe);

#endif
