/* The two ends of a transfer, in the solver's frame. */
#ifndef BK_TRANSFER_ENDS_H
#define BK_TRANSFER_ENDS_H

#include "transfer/mission.h"

/* Chooses the solver's frame and completes the ends. False where no frame suits both. */
bool bk_transfer_complete(bk_transfer *transfer);

#endif
