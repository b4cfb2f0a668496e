/* What the checkpoint of a problem file holds, beside a result. */
#ifndef BK_DRIVER_RESUME_H
#define BK_DRIVER_RESUME_H

#include "adapt/level.h"

/* Collective. Hands the caller the system's point, if a checkpoint is due. */
bk_status bk_offer_iterate(bk_solver *solver, const bk_iterate *iterate, const bk_system *system);
/* Whether the guess is such a checkpoint, which then has a multiplier for each row. */
bool bk_resumes(const bk_instance *in);
/* Sets all of a level but its nodes' values. Its trajectory is in the user's units. */
void bk_resume(const bk_instance *in, bk_level *level);

#endif
