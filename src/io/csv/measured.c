#include "io/csv/measured.h"

#include "base/error.h"
#include "io/csv/sheet.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { HEADING_ROOM = 160 };

/* Whether the word before a unit may be the rest of it, as in "Thrust M N" and "Flow Mg S". */
static bool is_torn(const char *heading, const char *unit) {
    if (unit == heading || !strchr("_ ", unit[-1])) return false;
    const char *word = unit - 1;
    while (word > heading && !strchr("_ ", word[-1])) word--;
    const int length = (int)(unit - 1 - word);
    return word > heading && length <= 2 && length > 0 &&
           (length == 1 ? (*word | 0x20) >= 'a' && (*word | 0x20) <= 'z' : (word[1] | 0x20) == 'g');
}

/* The size of the longest ending of a heading that is a unit of that dimension, or 0. Within a unit
 * an underscore stands for a stroke, as does "per". */
static double unit_of(const char *heading, bk_dimension dimension) {
    for (const char *at = heading; *at; at++) {
        if (at > heading && !strchr("_ ([,", at[-1])) continue;
        char text[HEADING_ROOM];
        snprintf(text, sizeof text, "1 %s", at);
        text[strcspn(text, ")]")] = 0;
        for (char *c = text + 2; *c; c++) {
            if (*c == '_' && !strncasecmp(c + 1, "per_", 4)) memset(c + 1, ' ', 4);
            if (*c == '_') *c = '/';
        }
        double size = 0;
        if (bk_quantity_read(text, dimension, &size, NULL) == BK_OK)
            return is_torn(heading, at) ? 0 : size;
    }
    return 0;
}

static bool mentions(const char *heading, const char *name) {
    for (; *heading; heading++)
        if (!strncasecmp(heading, name, strlen(name))) return true;
    return false;
}

static int count_numbers(const bk_sheet_row *row) {
    int count = 0;
    for (int i = 0; i < row->count; i++) count += bk_cell_is_number(row->cells[i]);
    return count;
}

/* A title may hold a number, so the table is known by a row with two. Where none has two, the last
 * run of rows with one is taken, so that the message can name what they lack. */
static int first_row_of_numbers(const bk_sheet *sheet) {
    int top = 0;
    while (top < sheet->count && count_numbers(&sheet->rows[top]) < 2) top++;
    while (top > 0 && count_numbers(&sheet->rows[top - 1])) top--;
    return top;
}

typedef struct {
    bk_sheet sheet;
    int top; /* the first row of numbers */
    int places[BK_MOST_MEASURED_COLUMNS];
    double units[BK_MOST_MEASURED_COLUMNS];
} layout;

/* The units may stand in a row of their own, below the names. */
static bk_status find_column(layout *l, const bk_measured *table, int index) {
    const bk_measured_column *column = &table->columns[index];
    const bk_sheet_row *row = &l->sheet.rows[l->top - 1];
    int best = 0, ties = 0;
    for (int i = 0; i < row->count; i++) {
        const double unit = unit_of(row->cells[i], column->dimension);
        /* mg_s ends in a time too. */
        if (unit == 0 ||
            (column->dimension == BK_TIME && unit_of(row->cells[i], BK_MASS_FLOW) != 0))
            continue;
        const bool is_named = mentions(row->cells[i], column->name) ||
                              (l->top > 1 && mentions(bk_row_cell(row - 1, i), column->name));
        const int merit = 1 + is_named;
        if (column->dimension == BK_TIME && unit != 1) continue;
        ties = merit == best ? ties + 1 : merit > best ? 0 : ties;
        if (merit > best) best = merit, l->places[index] = i, l->units[index] = unit;
    }
    if (ties)
        return BK_FAIL_AT(l->sheet.error, table->file, row->line,
                          "two columns could hold the %s; keep one", column->name);
    if (best || column->is_optional) return BK_OK;
    for (int i = 0; i < row->count; i++)
        if (!strcasecmp(row->cells[i], column->example))
            return BK_FAIL_AT(l->sheet.error, table->file, row->line,
                              "capitals change the unit in '%s'; write %s", row->cells[i],
                              column->example);
    return BK_FAIL_AT(l->sheet.error, table->file, row->line,
                      "no column holds the %s; its heading must end in its unit, as in %s",
                      column->name, column->example);
}

static bk_status read_row(const layout *l, bk_measured *table, int from, int to) {
    const bk_sheet_row *row = &l->sheet.rows[l->top + from];
    const int width = l->sheet.rows[l->top - 1].count;
    table->lines[to] = row->line;
    if (row->count > width)
        return BK_FAIL_AT(
            l->sheet.error, table->file, row->line,
            "the row has %d cells, but the headings have %d%s", row->count, width,
            l->sheet.delimiter == ',' ? "; decimal commas need semicolons between the cells" : "");
    for (int c = 0; c < BK_MOST_MEASURED_COLUMNS; c++) {
        double *values = table->columns[c].values;
        if (!values) continue;
        if (!*bk_row_cell(row, l->places[c]))
            return BK_FAIL_AT(l->sheet.error, table->file, row->line, "the row has no %s",
                              table->columns[c].name);
        BK_TRY(bk_sheet_number(&l->sheet, row, l->places[c], &values[to]));
        values[to] *= l->units[c];
        if (!(fabs(values[to]) < 1e30))
            return BK_FAIL_AT(l->sheet.error, table->file, row->line, "the %s is out of range",
                              table->columns[c].name);
    }
    return BK_OK;
}

static bk_status read_rows(const layout *l, bk_measured *table) {
    const int count = table->count;
    const double *x = table->columns->values;
    for (int i = 0; i < count; i++) BK_TRY(read_row(l, table, i, i));
    const bool falls = x[1] < x[0];
    for (int i = 1; i < count; i++)
        if (falls ? x[i] >= x[i - 1] : x[i] <= x[i - 1])
            return BK_FAIL_AT(l->sheet.error, table->file, table->lines[i],
                              "the %s must only rise or only fall from row to row",
                              table->columns->name);
    for (int i = 0; i < count && falls; i++) BK_TRY(read_row(l, table, i, count - 1 - i));
    return BK_OK;
}

bk_status bk_measured_parse(bk_arena *arena, const char *text, bk_measured *table,
                            bk_error *error) {
    layout l = {.sheet = {.file = table->file, .error = error}};
    BK_TRY(bk_sheet_split(&l.sheet, arena, text));
    const bk_sheet_row *rows = l.sheet.rows;
    l.top = first_row_of_numbers(&l.sheet);
    table->count = l.sheet.count - l.top;
    if (table->count < 2)
        return BK_FAIL_AT(error, table->file, l.sheet.count ? rows[l.sheet.count - 1].line : 1,
                          "the table needs two rows of numbers");
    if (!l.top)
        return BK_FAIL_AT(error, table->file, rows->line,
                          "the table needs headings that end in their units, as in %s,%s",
                          table->columns[0].example, table->columns[1].example);
    table->heading_line = rows[l.top - 1].line;
    bk_sheet_learn_marks(&l.sheet, l.top);
    for (int c = 0; c < BK_MOST_MEASURED_COLUMNS && table->columns[c].name; c++) {
        BK_TRY(find_column(&l, table, c));
        if (l.units[c] != 0) table->columns[c].values = BK_NEW(arena, double, table->count);
    }
    table->lines = BK_NEW(arena, int, table->count);
    if (arena->failed) return BK_FAIL_MEMORY(error);
    return read_rows(&l, table);
}
