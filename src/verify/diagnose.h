/* Says in the user's terms why an iteration did not converge. */
#ifndef BK_VERIFY_DIAGNOSE_H
#define BK_VERIFY_DIAGNOSE_H

#include "nlp/loop.h"
#include "verify/verdict.h"

/* Collective. Sets the outcome and the message, from the system's last point. */
void bk_diagnose(const bk_instance *in, bk_system *system, bk_ending ending, const bk_log *log,
                 bk_verdict *verdict);
/* Upgrades the verdict on an elastic problem, once so many starts have come to the same. */
void bk_verdict_infeasible(bk_verdict *verdict, int starts);

#endif
