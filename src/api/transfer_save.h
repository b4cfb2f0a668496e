/* transfer.csv, burns.csv and ephemeris.oem. */
#ifndef BK_API_TRANSFER_SAVE_H
#define BK_API_TRANSFER_SAVE_H

#include "io/text/staging.h"
#include "model/result.h"

/* Collective. Rank 0 adds transfer.csv, burns.csv and ephemeris.oem to the staging. */
bk_status bk_transfer_save(const bk_result *result, bk_staging *staging, bk_error *error);
/* Removes those files from a folder, where they would belong to an earlier result. */
void bk_transfer_unsave(bk_staging *staging);

#endif
