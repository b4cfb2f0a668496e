/* The samples of a look-up table, from the text of a CSV file. */
#ifndef BK_IO_CSV_TABLE_FILE_H
#define BK_IO_CSV_TABLE_FILE_H

#include "base/arena.h"
#include "expr/spline.h"

#include <birkhoff/status.h>

typedef struct {
    const char *file; /* for messages */
    const char *name; /* of the table; it chooses the column that has it as a heading */
    const char *argument, *column; /* a heading or a position from 1; NULL for the usual one */
    char decimal;                  /* '.' or ',', or 0 to go by the numbers */
} bk_table_request;

/* As bk_table_data, and both axes rise. */
typedef struct {
    int nx, ny;
    double *x, *y, *values;
    int heading_count;
    const char **other_headings; /* of the columns that an unnamed argument was preferred to */
} bk_samples;

static inline bk_table_data bk_data_of(bk_samples s) {
    return (bk_table_data){s.nx, s.ny, s.x, s.y, s.values};
}

/* `text` is decoded. The samples live in the arena. */
bk_status bk_table_parse(bk_arena *arena, const bk_table_request *request, const char *text,
                         bk_samples *out, bk_error *error);

#endif
