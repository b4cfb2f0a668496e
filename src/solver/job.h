/* One solve of one problem. Every call is collective. */
#ifndef BK_SOLVER_JOB_H
#define BK_SOLVER_JOB_H

#include "problem/start.h"
#include "problem/traits.h"
#include "solver/interior.h"
#include "solver/options.h"
#include "solver/refine.h"
#include "solver/settle.h"
#include "verify/verify.h"

/* With more cycles than this, the controls are settled and switches are smoothed, not knotted. */
enum { BK_MANY_CYCLES = 24, BK_ATTEMPT_COUNT = 9 };

typedef struct {
    bk_arena arena;
    const bk_problem *problem;
    const bk_options *options;
    MPI_Comm comm;
    bk_error *error;
    bk_mesher mesher;
    bk_grid_cache *grids, *fine_grids; /* the second, for the error estimate */
    bk_model *model;
    bk_probe *probes;
    bk_program *program;
    bk_log log;
    bk_krylov_tuning tuning;
    double cycles; /* of the rates, along the guess */
    /* The latest point, in the solver's units, and what is known of it: */
    bk_trajectory *trajectory;
    bk_ending ending;
    double objective; /* minimised, in the user's units */
    double change;    /* of that since the mesh before; infinite on the first */
    bool in_form;     /* it solves the form asked for */
    bool sketched, restored, checked;
    bool knotted;           /* its mesh has knots on the switches */
    bool keeps_knots;       /* Newton's method has failed to move them */
    bool on_switches;       /* and those are unknowns of Newton's method */
    bool resuming;          /* it came from a checkpoint, and no step has been taken from it */
    bool reports_every_row; /* its result gets the multiplier of each row, as the solver has it */
    int times_infeasible;
    bool swings; /* its states oscillate many times of their own accord */
    bk_events events;
    bk_events switches; /* of the bang-bang controls; see transcription/switches.h */
    bk_faults *faults;  /* for each segment */
    bk_checks checks;
    bk_error wrong_jacobian; /* of a callback, at the latest point that was checked; or empty */
    double smoothing, smoothing_loss; /* of switches between knots, and its cost to the objective */
    double newton_gap; /* what the residuals of its equations are worth to the objective */
    double most_miss;  /* that the propagation check allows */
    double estimate;   /* of the objective's relative error */
    bk_outcome outcome;
    bk_error message; /* why the outcome is not BK_SOLVED */
} bk_job;

/* Whether the rates go round many times, with controls that can be settled. */
static inline bool bk_job_is_spiral(const bk_job *job) {
    return job->cycles > BK_MANY_CYCLES && bk_settle_applies(job->program);
}

bk_status bk_job_start(bk_job *job, double horizon, bool relax_spheres);
void bk_job_free(bk_job *job);
bk_status bk_job_agree(bk_job *job, bool out_of_memory);
/* Gives every rank the units of rank 0, and compiles the model with them. */
bk_status bk_job_compile(bk_job *job);
/* Chooses units anew from the trajectory, which must be in the user's units, and converts it. */
bk_status bk_job_rescale(bk_job *job);
/* What errors of the objective are measured against, in the solver's units. */
double bk_job_yardstick(const bk_job *job);

/* About how much memory a node takes at the peak of a solve, and how much this machine has. */
double bk_job_bytes_per_node(const bk_job *job);

/* How far to go on one mesh. */
typedef enum {
    BK_RUNG_SKETCH, /* converge with the cell rule for B */
    BK_RUNG_PASS,   /* only converge */
    BK_RUNG_SURVEY, /* also find the faults; finish if they are small */
    BK_RUNG_LAST    /* finish: take the form asked for, and run every check */
} bk_rung;

/* Solves from *start, which it takes over as the job's trajectory. */
bk_status bk_job_climb(bk_job *job, bk_trajectory **start, bk_plan plan, bk_rung rung);
/* Sets the outcome and its message from the faults and checks. marked, if given, gets the segments
 * that need more nodes. Needs no communication. */
void bk_job_judge(bk_job *job, bool *marked);
/* Whether a constraint on the states turns on or off. */
bool bk_job_has_junctions(const bk_job *job);
/* Whether the error estimate, before Pontryagin's checks, is within the tolerance. */
bool bk_job_may_pass(bk_job *job);
/* Sets the outcome and its message for a system that did not converge. */
void bk_job_diagnose(bk_job *job, bk_system *system);
/* How to solve on a mesh from a warm start, between two barriers. */
bk_plan bk_job_plan(const bk_job *job, bk_mesh mesh, double first, double last);
/* Tries one start after another from *attempt on, where -1 is the caller's guess. */
bk_status bk_job_find_first(bk_job *job, int *attempt);
/* Finds a first solution and refines it. */
bk_status bk_job_ladder(bk_job *job);
/* The job's trajectory from options->guess, on a mesh. */
bk_status bk_job_adopt_guess(bk_job *job, bk_mesh mesh, bk_trajectory **out);
/* Leaves the trajectory in the user's units. */
bk_status bk_job_report(bk_job *job, bk_result **out);
/* Adds multipliers and sensitivities to a result, from a trajectory in the user's units. */
bk_status bk_job_sensitivities(bk_job *job, bk_result *result);

#endif
