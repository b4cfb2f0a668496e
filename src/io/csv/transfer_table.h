/* A flight as a table in an analyst's units. */
#ifndef BK_IO_CSV_TRANSFER_TABLE_H
#define BK_IO_CSV_TRANSFER_TABLE_H

#include "transfer/flight.h"

#include <stdio.h>

enum { BK_FLIGHT_COLUMNS = 22 };
/* The table of transfer.csv. */
extern const char *const bk_flight_column_names[BK_FLIGHT_COLUMNS];
void bk_flight_row(const bk_flight *flight, const bk_waypoint *point,
                   double row[BK_FLIGHT_COLUMNS]);

void bk_write_flight_heading(bool has_costates, FILE *stream);
/* With no heading. Either array may be NULL. `days` are the times that the track was made for. With
 * costates come the solver's own states too. */
void bk_write_flight_table(const bk_flight *flight, const bk_track *track, const double *days,
                           const double *costates, bk_text_format format, FILE *stream);

/* As bk_result_tabulate, with times in days since departure. */
bk_status bk_transfer_tabulate(const bk_result *result, int count, const double *days,
                               bk_text_format format, FILE *stream, bk_error *error);

#endif
