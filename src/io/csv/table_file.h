/* The samples of a look-up table, from the text of a CSV file. */
#ifndef BK_IO_CSV_TABLE_FILE_H
#define BK_IO_CSV_TABLE_FILE_H

#include "base/arena.h"

#include <birkhoff/status.h>

typedef struct {
    const char *file; /* for messages */
    const char *name; /* of the table; it chooses the column that has it as a heading */
    const char *argument, *column; /* a heading or a position from 1; NULL for the usual one */
    char decimal;                  /* '.' or ',', or 0 to go by the numbers */
} bk_table_request;

/* values[i * ny + j] stands at (x[i], y[j]), and both axes rise. A curve has ny = 0 and no y. */
typedef struct {
    int nx, ny;
    double *x, *y, *values;
    int heading_count;
    const char **other_headings; /* of the columns that an unnamed argument was preferred to */
} bk_samples;

/* `text` is decoded. The samples live in the arena. */
bk_status bk_table_parse(bk_arena *arena, const bk_table_request *request, const char *text,
                         bk_samples *out, bk_error *error);

#endif
