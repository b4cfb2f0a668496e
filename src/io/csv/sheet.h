/* Delimited text as rows of cells, and the numbers in them. */
#ifndef BK_IO_CSV_SHEET_H
#define BK_IO_CSV_SHEET_H

#include "base/arena.h"

#include <birkhoff/status.h>

typedef struct {
    int line, count;    /* the count leaves out empty cells at the end */
    const char **cells; /* without quotes or outer blanks */
} bk_sheet_row;

typedef struct {
    const char *file;
    bk_error *error;
    char delimiter;
    char decimal;     /* '.' or ',', or 0 while it is unknown */
    bool grouping;    /* the other of the two is known to mark thousands */
    bool can_be_told; /* the user has a key that names the decimal mark */
    int count;
    bk_sheet_row *rows; /* without empty rows and comments */
} bk_sheet;

static inline const char *bk_row_cell(const bk_sheet_row *row, int column) {
    return column < row->count ? row->cells[column] : "";
}

/* Finds the delimiter of decoded text and cuts it up. The caller has set the file and error. */
bk_status bk_sheet_split(bk_sheet *sheet, bk_arena *arena, const char *text);

/* Whether the cell is a number with either decimal mark. */
bool bk_cell_is_number(const char *cell);
/* Learns the decimal mark, unless it is known, from the rows from `first` on. */
void bk_sheet_learn_marks(bk_sheet *sheet, int first);
/* The finite number in a cell. Refuses one that could be read in two ways. */
bk_status bk_sheet_number(const bk_sheet *sheet, const bk_sheet_row *row, int column,
                          double *value);

#endif
