/* A CSV table whose headings end in their units, as power_kW or "Flow (mg/s)" do. A column is known
 * by the dimension of its unit, and where two have the same by its name. */
#ifndef BK_IO_CSV_MEASURED_H
#define BK_IO_CSV_MEASURED_H

#include "astro/units.h"
#include "base/arena.h"

enum { BK_MOST_MEASURED_COLUMNS = 4 };

typedef struct {
    const char *name, *example;
    bk_dimension dimension;
    bool is_optional;
    double *values; /* in the library's units; NULL where the table lacks it */
} bk_measured_column;

/* The caller gives the file, for messages, and what the columns are. Rows come out in rising order
 * of the first. */
typedef struct {
    const char *file;
    bk_measured_column columns[BK_MOST_MEASURED_COLUMNS];
    int count, heading_line, *lines;
} bk_measured;

/* `text` is decoded. The values live in the arena. */
bk_status bk_measured_parse(bk_arena *arena, const char *text, bk_measured *table, bk_error *error);

#endif
