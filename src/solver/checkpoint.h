/* Handing the caller the present iterate, and recognising it when it comes back as a guess. */
#ifndef BK_SOLVER_CHECKPOINT_H
#define BK_SOLVER_CHECKPOINT_H

#include "solver/job.h"

/* Collective. Calls the caller's callback with the system's point, if a checkpoint is due. */
bk_status bk_checkpoint_offer(bk_job *job, const bk_system *system, bool grid_is_done);

/* Its two halves, both collective. `began` is when the making of the iterate did. */
bool bk_checkpoint_is_due(const bk_options *options, const bk_log *log, bool grid_is_done);
bk_status bk_checkpoint_hand_over(const bk_options *options, bk_log *log, double began,
                                  bk_result *iterate, bk_error *error);

/* A value that the guess has stored, if it is a checkpoint of this very input; or else NaN. */
double bk_checkpoint_state(const bk_options *options, const char *name);
/* Whether the job goes on from such a checkpoint, which then has a multiplier for each row. */
bool bk_checkpoint_resumes(const bk_job *job);
/* The barrier of that checkpoint, in the solver's units. */
double bk_checkpoint_barrier(const bk_job *job);
/* Sets the border and the end multipliers of a trajectory in the user's units. */
void bk_checkpoint_restore(const bk_job *job, bk_trajectory *trajectory);
/* Appends values to result->checkpoint. A failure shows in the result's arena. */
void bk_checkpoint_add(bk_result *result, int count, const bk_named_value *values);

#endif
