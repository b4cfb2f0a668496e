/* What is written of a transfer beside the files of any result. */
#ifndef BK_IO_TRANSFER_H
#define BK_IO_TRANSFER_H

#include "astro/flight.h"
#include "io/staging.h"

#include <stdio.h>

/* Collective. Opens the flight of a result, from the transfer file that the result holds. Free the
 * flight's arena whatever this returns. */
bk_status bk_flight_recall(const bk_result *result, bk_flight *flight, bk_error *error);

enum { BK_FLIGHT_COLUMNS = 22 };
/* The table of transfer.csv. */
extern const char *const bk_flight_column_names[BK_FLIGHT_COLUMNS];
void bk_flight_row(const bk_flight *flight, const bk_waypoint *point,
                   double row[BK_FLIGHT_COLUMNS]);

/* Either array may be NULL. `days` are the times that the track was made for. With costates come
 * the solver's own states too. */
void bk_write_flight_table(const bk_flight *flight, const bk_track *track, const double *days,
                           const double *costates, bk_text_format format, FILE *stream);

/* Collective. Rank 0 adds transfer.csv, burns.csv and ephemeris.oem to the staging. */
bk_status bk_transfer_save(const bk_result *result, bk_staging *staging, bk_error *error);
/* Removes those files from a folder, where they would belong to an earlier result. */
void bk_transfer_unsave(bk_staging *staging);
void bk_write_oem(const bk_flight *flight, const bk_track *track, FILE *stream);
/* As bk_result_tabulate, with times in days since departure. */
bk_status bk_transfer_tabulate(const bk_result *result, int count, const double *days,
                               bk_text_format format, FILE *stream, bk_error *error);
/* Adds the pictures `orbit` and `elements`. */
bk_status bk_transfer_plot(const bk_result *result, bk_staging *staging, bk_error *error);

#endif
