/* What the dynamics of a phase are like along its guess. */
#ifndef BK_MODEL_TRAITS_H
#define BK_MODEL_TRAITS_H

#include "model/probe.h"
#include "model/stage.h"

#include <mpi.h>

/* What the solver measures of a model, and goes by. Every rank has the same. */
typedef struct {
    double cycles, *phase_cycles; /* of the rates along the guess: in all, and in each phase */
    double growth;                /* in e-folds, of the states of their own accord */
    bool oscillates;              /* the states swing many times of their own accord */
    bool separable;               /* see bk_controls_are_separable */
    bool bang_bang;               /* the Hamiltonian is linear in some bounded control */
    bool has_close_passes;        /* the mesh is graded for them; see sundman.h */
    bool has_cones, has_state_limits;
} bk_traits;

/* Collective. Lack of memory shows in the arena. */
bk_traits bk_traits_of(const bk_program *program, bk_probe *probes, MPI_Comm comm, bk_arena *arena);

/* About how many times the states of a phase would swing of their own accord, as they are at its
 * start. */
double bk_probe_natural_cycles(bk_probe *probe);
/* Whether a control has no bounds, and a whole turn of it changes nothing. */
bool bk_probe_is_angle(bk_probe *probe, int control);
/* The shortest time in which the guessed rates change a state by its own size; infinite if none. */
double bk_probe_time_scale(bk_probe *probe);

#endif
