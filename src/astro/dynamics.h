/* The `define` block of a transfer's problem file, which ends in p_rate, f_rate and so on. */
#ifndef BK_ASTRO_DYNAMICS_H
#define BK_ASTRO_DYNAMICS_H

#include "astro/equations.h"

#include <stdio.h>

extern const char *const bk_transfer_state_names[BK_TRANSFER_STATES];

/* Writes the constants, the shorthands, the controls and the path constraints. */
void bk_write_dynamics(FILE *out, const bk_transfer *transfer, const bk_trial *trial);

#endif
