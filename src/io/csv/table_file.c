#include "io/csv/table_file.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/csv/sheet.h"
#include "io/text/names.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Where the numbers are: the rows from `top` on, and the columns from `left` to before `right`. */
typedef struct {
    bk_sheet sheet;
    int top, left, right;
} block;

#define FAIL_ROW(b, row, ...)                                                                      \
    BK_FAIL_AT((b)->sheet.error, (b)->sheet.file, (row)->line, __VA_ARGS__)

static int count_numbers(const bk_sheet_row *row) {
    int count = 0;
    for (int i = 0; i < row->count; i++) count += bk_cell_is_number(row->cells[i]);
    return count;
}

/* Titles and headings end at the last row without a number, so a mistyped first row is data. */
static bk_status find_block(block *b) {
    const bk_sheet *sheet = &b->sheet;
    while (b->top < sheet->count && count_numbers(&sheet->rows[b->top]) < 2) b->top++;
    if (b->top == sheet->count)
        return BK_FAIL_AT(
            sheet->error, sheet->file, sheet->count ? sheet->rows[b->top - 1].line : 1,
            "no row holds two numbers; a table needs an argument and a value in each");
    while (b->top > 0 && count_numbers(&sheet->rows[b->top - 1]) > 0) b->top--;
    b->left = sheet->rows[b->top].count;
    for (const bk_sheet_row *row = sheet->rows + b->top; row < sheet->rows + sheet->count; row++) {
        for (int i = 0; i < b->left && i < row->count; i++)
            if (*row->cells[i]) b->left = i;
        if (row->count > b->right) b->right = row->count;
    }
    return BK_OK;
}

static bk_status check_widths(const block *b, const bk_sheet_row *widest) {
    for (const bk_sheet_row *row = b->sheet.rows + b->top; row < b->sheet.rows + b->sheet.count;
         row++)
        if (row->count > widest->count)
            return FAIL_ROW(b, row, "the row has %d cells, but line %d has %d%s", row->count,
                            widest->line, widest->count,
                            b->sheet.delimiter == ',' ? "; decimal commas need semicolons between "
                                                        "the cells"
                                                      : "");
    return BK_OK;
}

/* The row that says how many columns there are: the widest heading, or else the first row. */
static const bk_sheet_row *leading_row(const block *b) {
    const bk_sheet_row *widest = NULL;
    for (const bk_sheet_row *row = b->sheet.rows; row < b->sheet.rows + b->top; row++)
        if (row->count > b->left + 1 && (!widest || row->count >= widest->count)) widest = row;
    return widest && b->sheet.delimiter != ' ' ? widest : &b->sheet.rows[b->top];
}

/* Looks upwards, past a row of units, for the heading; failing that, takes a position. */
static bk_status find_column(const block *b, const char *name, int *column) {
    bk_nearest nearest = {.wanted = name};
    for (int r = b->top - 1; r >= 0; r--) {
        const bk_sheet_row *row = &b->sheet.rows[r];
        int matches = 0, loose_matches = 0; /* the latter only when case is ignored */
        for (int i = 0; i < row->count; i++) {
            bk_nearest_offer(&nearest, row->cells[i]);
            if (strcasecmp(row->cells[i], name) != 0) continue;
            const bool exact = strcmp(row->cells[i], name) == 0;
            if (exact || !matches) *column = i;
            matches += exact;
            loose_matches += !exact;
        }
        if (!matches) matches = loose_matches;
        if (matches > 1) return FAIL_ROW(b, row, "two columns are headed '%.*s'", BK_EXCERPT(name));
        if (matches) return BK_OK;
    }
    char *end = NULL;
    const long position = strtol(name, &end, 10);
    if (*end || position < 1 || position > b->right)
        return FAIL_ROW(b, leading_row(b), "there is no column '%.*s'%s", BK_EXCERPT(name),
                        nearest.hint);
    *column = (int)position - 1;
    return BK_OK;
}

/* Whether the axis keeps to the direction of its first step as far as point i. */
static bool keeps_direction(const double *axis, int i) {
    return i == 0 || (axis[1] > axis[0] ? axis[i] > axis[i - 1] : axis[i] < axis[i - 1]);
}

static bk_status read_axis_point(const block *b, const bk_sheet_row *row, int column, double *axis,
                                 int i) {
    BK_TRY(bk_sheet_number(&b->sheet, row, column, &axis[i]));
    if (keeps_direction(axis, i)) return BK_OK;
    return FAIL_ROW(b, row, "the argument must only rise or only fall, but %.15g follows %.15g",
                    axis[i], axis[i - 1]);
}

/* Reverses the order of `count` runs of `width` values. */
static void reverse(double *values, int count, int width) {
    for (int i = 0, k = count - 1; i < k; i++, k--) {
        for (int j = 0; j < width; j++) {
            const double kept = values[i * width + j];
            values[i * width + j] = values[k * width + j];
            values[k * width + j] = kept;
        }
    }
}

/* Reads each row from `first` on: x from one column, and `width` values from another on. */
static bk_status read_rows(const block *b, bk_arena *arena, int first, int argument, int column,
                           int width, bk_samples *out) {
    const bk_sheet_row *rows = b->sheet.rows + first;
    out->nx = b->sheet.count - first;
    if (out->nx < 2) return FAIL_ROW(b, &b->sheet.rows[b->top], "a table needs two rows of values");
    for (int i = 0; i < out->nx; i++) /* before the size is trusted */
        if (rows[i].count < column + width)
            return FAIL_ROW(b, &rows[i], "the row '%.*s' has no value in column %d",
                            BK_EXCERPT(rows[i].cells[0]), column + width);
    out->x = BK_NEW(arena, double, out->nx);
    out->values = BK_NEW(arena, double, out->nx *width);
    if (!out->x || !out->values) return BK_FAIL_MEMORY(b->sheet.error);
    for (int i = 0; i < out->nx; i++) {
        BK_TRY(read_axis_point(b, &rows[i], argument, out->x, i));
        for (int j = 0; j < width; j++)
            BK_TRY(bk_sheet_number(&b->sheet, &rows[i], column + j, &out->values[i * width + j]));
    }
    if (out->x[0] < out->x[1]) return BK_OK;
    reverse(out->x, out->nx, 1);
    reverse(out->values, out->nx, width);
    return BK_OK;
}

static bool has_heading(const bk_sheet_row *row, const char *name) {
    for (int i = 0; name && i < row->count; i++)
        if (strcmp(row->cells[i], name) == 0) return true;
    return false;
}

static bk_status choose_columns(const block *b, const bk_table_request *request, int *argument,
                                int *column) {
    const bk_sheet_row *leading = leading_row(b);
    const bool pair = b->right - b->left == 2;
    const char *wanted = request->column;
    if (!wanted && has_heading(leading, request->name)) wanted = request->name;
    if (!wanted && !pair)
        return FAIL_ROW(b, leading,
                        "there are %d columns; choose one with {file: ..., column: ...}, or for a "
                        "matrix leave the corner empty and put numbers above the other columns",
                        b->right - b->left);
    *argument = b->left;
    if (request->argument) BK_TRY(find_column(b, request->argument, argument));
    *column = *argument == b->left ? b->left + 1 : b->left;
    if (wanted) BK_TRY(find_column(b, wanted, column));
    if (pair && !request->argument && *column == b->left) ++*argument;
    if (*argument != *column) return BK_OK;
    return FAIL_ROW(b, leading, "column %d is both argument and value; name the 'argument'",
                    *column + 1);
}

static bk_status read_curve(const block *b, bk_arena *arena, const bk_table_request *request,
                            bk_samples *out) {
    const bk_sheet_row *leading = leading_row(b);
    BK_TRY(check_widths(b, leading));
    int argument = 0, column = 0;
    BK_TRY(choose_columns(b, request, &argument, &column));
    out->other_headings = BK_NEW(arena, const char *, leading->count);
    if (!out->other_headings) return BK_FAIL_MEMORY(b->sheet.error);
    for (int i = 0; i < leading->count && !request->argument; i++)
        if (i != argument) out->other_headings[out->heading_count++] = leading->cells[i];
    return read_rows(b, arena, b->top, argument, column, 1, out);
}

static bk_status read_matrix(const block *b, bk_arena *arena, bk_samples *out) {
    const bk_sheet_row *head = &b->sheet.rows[b->top];
    BK_TRY(check_widths(b, head));
    out->ny = b->right - b->left - 1;
    out->y = BK_NEW(arena, double, out->ny);
    if (!out->y) return BK_FAIL_MEMORY(b->sheet.error);
    for (int j = 0; j < out->ny; j++) BK_TRY(read_axis_point(b, head, b->left + 1 + j, out->y, j));
    BK_TRY(read_rows(b, arena, b->top + 1, b->left, b->left + 1, out->ny, out));
    if (out->y[0] < out->y[1]) return BK_OK;
    reverse(out->y, out->ny, 1);
    for (int i = 0; i < out->nx; i++) reverse(out->values + (ptrdiff_t)i * out->ny, out->ny, 1);
    return BK_OK;
}

bk_status bk_table_parse(bk_arena *arena, const bk_table_request *request, const char *text,
                         bk_samples *out, bk_error *error) {
    block b = {.sheet = {.file = request->file,
                         .error = error,
                         .decimal = request->decimal,
                         .grouping = request->decimal != 0,
                         .can_be_told = true}};
    *out = (bk_samples){0};
    BK_TRY(bk_sheet_split(&b.sheet, arena, text));
    BK_TRY(find_block(&b));
    bk_sheet_learn_marks(&b.sheet, b.top);
    const bool matrix = !request->argument && !request->column && b.right - b.left > 2 &&
                        !bk_cell_is_number(b.sheet.rows[b.top].cells[b.left]);
    return matrix ? read_matrix(&b, arena, out) : read_curve(&b, arena, request, out);
}
