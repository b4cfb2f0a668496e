/* Makes the result of one rank a result of all. */
#ifndef BK_DRIVER_SHARE_H
#define BK_DRIVER_SHARE_H

#include "model/result.h"

/* Collective. *result is the owner's, which keeps the values at the nodes; the other ranks get the
 * rest. The caller destroys it whatever this returns. */
bk_status bk_result_share(bk_result **result, int owner, MPI_Comm comm, bk_error *error);

#endif
