/* The transfer that a stored result was solved from. */
#ifndef BK_IO_TRANSFER_FILE_RECALL_H
#define BK_IO_TRANSFER_FILE_RECALL_H

#include "transfer/flight.h"

/* Collective. Opens the flight of a result, from the transfer file that the result holds. Free the
 * flight's arena whatever this returns. */
bk_status bk_flight_recall(const bk_result *result, bk_flight *flight, bk_error *error);

#endif
