/* What NAIF's CSPICE does for us: it reads kernels, and has SGP4. In a build without it each call
 * fails and says how to get it. Messages give the cause but not the place.
 *
 * CSPICE keeps its kernels and its errors in global variables. So each call takes a lock, loads
 * what it needs, and leaves CSPICE as it found it. */
#ifndef BK_ASTRO_SPICE_H
#define BK_ASTRO_SPICE_H

#include "astro/bodies.h"
#include "astro/epoch.h"

#include <birkhoff/status.h>

enum { BK_KERNEL_PATHS_ROOM = 4096 };

typedef struct {
    int count;
    char paths[BK_KERNEL_PATHS_ROOM]; /* one after another, each with its end mark */
} bk_kernels;

/* Whether the kernels can be loaded. */
bk_status bk_spice_check(const bk_kernels *kernels, bk_error *error);
/* The states of a body relative to a centre, on the axes of the ICRF. Each is a name or a NAIF
 * number; a planet that the kernels lack is replaced by its system's barycentre. A state that they
 * do not give is NaN, and the error then names the first such date. */
bk_status bk_spice_states(const bk_kernels *kernels, const char *body, const char *centre,
                          bk_epoch epoch, int count, const double *days, double (*states)[6],
                          bk_error *error);
/* The state of a two-line element set at its own epoch, in its own frame. */
bk_status bk_spice_sgp4(const char *first, const char *second, double state[6], bk_error *error);

#endif
