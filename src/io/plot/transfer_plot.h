/* The pictures of a transfer: its path in space, and its elements against time. */
#ifndef BK_IO_PLOT_TRANSFER_PLOT_H
#define BK_IO_PLOT_TRANSFER_PLOT_H

#include "io/text/staging.h"
#include "model/result.h"

/* Adds the pictures `orbit` and `elements`. */
bk_status bk_transfer_plot(const bk_result *result, bk_staging *staging, bk_error *error);

#endif
