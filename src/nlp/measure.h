/* How good a point is. Every sum over nodes is weighted, so no figure depends on the grid. All
 * calls are collective, and give every rank the same bits. */
#ifndef BK_NLP_MEASURE_H
#define BK_NLP_MEASURE_H

#include "transcription/system.h"

typedef struct {
    double objective;
    double barrier;    /* -sum of log(slack) */
    double soft, hard; /* 1-norms of the constraints that can be made elastic, and of the rest */
    double penalty;    /* half the squares of the soft ones, as the elastic problem weighs them */
} bk_merit;

/* Of the point or the trial point, from its evaluated functions. Not finite if any of them is not.
 */
bk_merit bk_measure_merit(const bk_system *system, bool trial);

typedef struct {
    double primal, dual, centrality; /* means over the nodes, or the worst end condition */
    double drift; /* like primal, but of the running integral of f - V, where a switch that moves to
                     the next node counts for little */
    double objective;
    double gap; /* the multipliers times what the constraints miss: the objective's error, to first
                   order */
    double multipliers; /* their mean size */
    double largest;     /* primal unknown; it comes last, as the only figure that is no sum */
} bk_errors;

/* From the point's residual: as it stands, or of a minimised system with the slacks eliminated. */
bk_errors bk_measure_errors(const bk_system *system, const double *residual, double undone);
/* The errors and the merit of the point, in one meeting of the ranks. */
bk_merit bk_measure_point(const bk_system *system, const double *residual, bk_errors *errors);

typedef struct {
    double primal, dual; /* the longest steps that keep slacks and multipliers inside */
    double slope;        /* of objective + mu barrier + the elastic penalty */
    double reach;        /* the most that it moves a state or a control */
    double costate_reach;
} bk_step_facts;

bk_step_facts bk_measure_step(const bk_system *system);

#endif
