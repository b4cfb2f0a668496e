/* Solving a transfer: an averaged model estimates the trajectory and its number of turns, a search
 * on coarse grids finds the best number, and that one is refined and checked. */
#ifndef BK_ASTRO_MISSION_H
#define BK_ASTRO_MISSION_H

#include "astro/sketch.h"
#include "solver/options.h"

/* Collective. */
bk_status bk_solve_transfer(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                            bk_result **out, bk_error *error);

/* The rest is for the files of this folder. */

/* A coarse solve. The objective is infinite where it failed. */
typedef struct {
    bk_trial trial;
    double objective, slope, revolutions, days; /* the slope is by the revolutions */
    bool cold;  /* it started from the sketch and not from the averaged solution */
    bool hasty; /* the search can do without it, so it gets fewer steps */
    bool tried; /* its solve ran to an end */
} bk_candidate;

enum { BK_MOST_CANDIDATES = 128 };
/* Below this many turns the averaged model says little. */
enum { BK_FEW_TURNS = 12 };

/* The default where knots cannot be put on the switches, and the error falls only slowly. */
#define BK_SWITCHING_TOLERANCE 1e-5
/* The share of a flight that may by default lie on the wrong side of a shadow's edge. */
#define BK_EDGE_TOLERANCE 5e-5

/* Of all of this rank's solves so far. */
typedef struct {
    double started;
    int grids, latest_grid, newton_iterations, krylov_iterations;
    bool interrupted;
} bk_work;

typedef struct {
    bk_arena arena;
    bk_transfer transfer;
    const bk_options *options;
    MPI_Comm comm;
    bk_error *error;
    bk_sky sky;
    bk_sketch sketch;
    bk_result *averaged;          /* each rank's own, or NULL on all */
    int candidate_count, waiting; /* those that wait follow the solved ones */
    bk_candidate candidates[BK_MOST_CANDIDATES];
    bool has_candidate;       /* this rank knows of one that converged */
    bool probing;             /* the search is only looking for turns that are enough */
    bk_result *leader;        /* the best candidate that this rank has solved, or NULL */
    const char *stage;        /* shown in place of the solver's own, or NULL */
    const bk_trial *on_trial; /* of the solve that is under way */
    double bookmarked_at;     /* seconds from the start to the last checkpoint of the search */
    double edge_error; /* the share of the last solve's longitudes on the wrong side of an edge */
    double damping;    /* of the edges' moves */
    double grazing;    /* the slope of an edge below which its gain is cut */
    double grazing_error; /* what that may have cost the objective */
    bk_work work;
} bk_mission;

/* Collective over `comm`. Solves one problem, and counts its work. */
bk_status bk_mission_try(bk_mission *mission, const bk_trial *trial, bk_options options,
                         MPI_Comm comm, bk_result **out);
/* Collective over `comm`. Solves a candidate's problem on its coarse grid. */
bk_status bk_mission_try_coarse(bk_mission *mission, const bk_candidate *candidate, MPI_Comm comm,
                                bk_result **out);
/* Collective. Agrees on the status, and on whether any rank was interrupted. */
bk_status bk_mission_agree(bk_mission *mission, bk_status status);
/* Collective. Improves the sketch with the averaged model, where that converges. */
bk_status bk_mission_average(bk_mission *mission);

/* Collective. Makes the sketch, the almanacs and the averaged solution. */
bk_status bk_mission_prepare(bk_mission *mission);
/* Collective. Fills in the candidates. */
bk_status bk_mission_search(bk_mission *mission);
/* Collective. The coarse solution of a candidate, spread over the mission's ranks. */
bk_status bk_mission_recall(bk_mission *mission, const bk_candidate *candidate, bk_result **out);
/* Collective. Solves with every check, from a solution on a coarser grid. */
bk_status bk_mission_solve_last(bk_mission *mission, const bk_trial *trial, bk_options options,
                                const bk_result *coarse, bk_result **out);
/* Collective. The same where there are eclipses, which get their sharp edges here. */
bk_status bk_mission_sharpen(bk_mission *mission, const bk_candidate *candidate, bk_trial *trial,
                             const bk_result *coarse, bk_result **out);
/* Moves a trial's turns by a step of Newton's method, if that promises a gain. The slope and the
 * bend are the objective's derivatives by the turns. */
bool bk_mission_shift(const bk_mission *mission, double objective, double slope, double bend,
                      bk_trial *trial);
/* Collective. If the file allows too little time or propellant, replaces *out, which may be NULL,
 * by a result that says so. */
bk_status bk_mission_explain(bk_mission *mission, bk_result **out);
void bk_mission_free(bk_mission *mission);
/* Collective. Checks a result in Cartesian coordinates, and adds the figures of a transfer. */
bk_status bk_mission_report(bk_mission *mission, bk_result *result);

/* The nodes a turn of the search's grids, and the width of the shadow's edge on them. */
double bk_mission_density(const bk_mission *mission);
double bk_shadow_width(double nodes_a_turn);
/* What the solves aim at: by default more where the propellant hangs on hundreds of switches. */
double bk_mission_tolerance(const bk_mission *mission);
/* The caller's options with that tolerance, for a start from a guess. */
bk_options bk_mission_options(const bk_mission *mission, const bk_result *guess);
/* The derivative of the objective by the revolutions, where they were fixed. */
double bk_turn_slope(const bk_result *result);

static inline bool bk_converged(const bk_result *result) {
    return result && result->outcome <= BK_UNVERIFIED;
}

#endif
