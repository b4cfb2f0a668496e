/* A solution in the user's units. Every rank has all of it, except the values on segments. */
#ifndef BK_MODEL_RESULT_H
#define BK_MODEL_RESULT_H

#include "base/arena.h"
#include "base/input_file.h"

#include <birkhoff/result.h>
#include <mpi.h>
#include <stdint.h>

typedef struct {
    const char *name;
    double value;
} bk_named_value;

typedef struct {
    int count;
    bk_named_value *items;
} bk_named_values;

/* A time at which a bound or path constraint becomes active or stops being so. */
typedef struct {
    double time;
    const char *constraint;
    bool activates;
} bk_switch;

typedef struct {
    const char *name, *time_name;
    double start, duration; /* the time at fraction s is start + s * duration */
    int state_count, control_count, multiplier_count;
    const char **state_names, **control_names;
    const char **multiplier_names; /* column names, as "mu_h_low" or "mu_path1" */
    double *initial, *final;       /* of the states */
    double *control_low, *control_high;
    double *control_period; /* of the angles that wrap at their bounds, and 0 for others; or NULL */
    int first_segment, segment_count;
    int switch_count;
    bk_switch *switches;
} bk_result_phase;

/* An angle that has left its bounds comes back by whole turns. */
double bk_control_within_bounds(const bk_result_phase *phase, int control, double value);

/* The rows of a segment's values, in order: states, their rates by the user's time, controls,
 * costates, the Hamiltonian, multipliers. */
static inline int bk_row_rates(const bk_result_phase *p) { return p->state_count; }
static inline int bk_row_controls(const bk_result_phase *p) { return 2 * p->state_count; }
static inline int bk_row_costates(const bk_result_phase *p) {
    return bk_row_controls(p) + p->control_count;
}
static inline int bk_row_hamiltonian(const bk_result_phase *p) {
    return bk_row_costates(p) + p->state_count;
}
static inline int bk_row_multipliers(const bk_result_phase *p) { return bk_row_hamiltonian(p) + 1; }
static inline int bk_row_count(const bk_result_phase *p) {
    return bk_row_multipliers(p) + p->multiplier_count;
}

/* Segments are listed in order of phase and time, and their ranks never decrease. */
typedef struct {
    int phase, degree, rank;
    double from, to; /* fractions of the phase */
    double *values;  /* [row][degree + 1] on its rank, NULL on the others */
} bk_result_segment;

/* One Newton step. */
typedef struct {
    long nodes;
    int grid, krylov_iterations;
    double objective, infeasibility, optimality, barrier, seconds;
    double duration; /* of the step alone, without setting up its mesh; not stored */
} bk_result_step;

/* A figure that was not measured is NaN. */
typedef struct {
    double propagation_error, path_violation, hamiltonian_error;
    double costate_error, minimum_principle_gap, propagated_objective_error;
} bk_checks;

/* A number of turns that the search of a transfer tried on a coarse grid. */
typedef struct {
    double revolutions, objective;
} bk_runner;

/* A local optimum, and how many of several starts ended there. */
typedef struct {
    double objective;
    int starts;
} bk_optimum;

struct bk_result {
    bk_arena arena;
    MPI_Comm comm; /* the caller's; MPI_COMM_NULL where one process holds everything without MPI */
    bk_outcome outcome;
    const char *message, *name, *grid, *form;
    const char *file, *source; /* the input, with the settings and options that shaped the solve */
    const char *fingerprint;
    bk_named_values checkpoint; /* what a solve needs to go on from here; none in a final result */
    int setting_count, requested_segments;
    const char **settings;
    int table_count;
    bk_input_file *tables;
    long requested_nodes;
    double tolerance;
    double objective, error_estimate, seconds;
    long nodes;
    int ranks, newton_iterations, krylov_iterations;
    uint64_t fallbacks; /* a bit for each that was taken; not stored */
    bk_checks checks;
    bk_named_values parameters;
    bk_named_values multipliers;                   /* of end constraints, by their text */
    bk_named_values constant_effects, end_effects; /* sensitivities of the objective */
    int phase_count, segment_count, step_count;
    bk_result_phase *phases;
    bk_result_segment *segments;
    bk_result_step *steps;
    bk_named_values transfer; /* the figures of a transfer; none for other problems */
    int runner_count;
    bk_runner *runners;        /* best first */
    int starts, optimum_count; /* 0 unless several starts were asked for */
    bk_optimum *optima;        /* best first */
};

/* The figures of bk_checks by number, with their names in the stored files. */
enum { BK_CHECK_COUNT = sizeof(bk_checks) / sizeof(double) };
const char *bk_checks_key(int index);
double *bk_checks_figure(bk_checks *checks, int index);

/* On all ranks together. */
long bk_phase_nodes(const bk_result *result, const bk_result_phase *phase);

/* A copy in the result's arena, where a lack of memory shows. The names are not copied. */
bk_named_values bk_result_keep(bk_result *result, int count, const bk_named_value *values);

#endif
