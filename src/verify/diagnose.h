/* Says in the user's terms why an iteration did not converge. */
#ifndef BK_VERIFY_DIAGNOSE_H
#define BK_VERIFY_DIAGNOSE_H

#include "nlp/loop.h"
#include "transcription/instance.h"

/* Collective. Gives the outcome, from the system's last point. */
bk_outcome bk_diagnose(const bk_instance *in, bk_system *system, bk_ending ending,
                       const bk_log *log, bk_error *message);

#endif
