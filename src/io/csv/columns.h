/* The columns of a table of all phases, and its lines as CSV. */
#ifndef BK_IO_CSV_COLUMNS_H
#define BK_IO_CSV_COLUMNS_H

#include "model/result.h"

enum { BK_CELL_EMPTY = -1, BK_CELL_TIME = -2 };

/* Each kind of column starts where the one before it ends. */
typedef enum {
    BK_TIME_COLUMNS,
    BK_STATE_COLUMNS,
    BK_CONTROL_COLUMNS,
    BK_COSTATE_COLUMNS,
    BK_HAMILTONIAN_COLUMN,
    BK_MULTIPLIER_COLUMNS,
    BK_COLUMN_KINDS
} bk_column_kind;

/* The first column, `phase`, is not counted. */
typedef struct {
    int count, ends[BK_COLUMN_KINDS];
    const char **names; /* no two alike */
    int **rows;         /* [phase][column]: a row of a segment's values, or a BK_CELL_ */
    const char *header; /* the first line of the CSV */
    const char **phase_cells;
    size_t line_room; /* no line of values is longer */
} bk_columns;

/* The columns up to those of kind `last`. They live in the arena. */
bk_status bk_columns_create(const bk_result *result, bk_column_kind last, bk_arena *arena,
                            bk_columns *columns, bk_error *error);
/* Writes the line for the values at values[row * stride], and returns its end. */
char *bk_columns_print(const bk_columns *columns, int phase, double time, const double *values,
                       size_t stride, char *at);
/* Text as a CSV cell that no spreadsheet takes for a formula. NULL when out of memory. */
const char *bk_csv_cell(bk_arena *arena, const char *text);

#endif
