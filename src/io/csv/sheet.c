#include "io/csv/sheet.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <math.h>
#include <string.h>

/* The length of a mark that stands before three digits and could group thousands. */
static int scan_group_mark(const char *text, char decimal) {
    int length = *text && *text != decimal && strchr(".,' ", *text);
    if (strncmp(text, "’", strlen("’")) == 0) length = (int)strlen("’");
    return strspn(text + length, "0123456789") == 3 ? length : 0;
}

static bool read_number(const char *cell, char decimal, double *value) {
    char plain[128];
    const int minus = bk_scan_minus(cell);
    cell += *cell == '+' ? 1 : minus;
    if (strnlen(cell, sizeof plain) == sizeof plain) return false;
    size_t used = strspn(cell, "0123456789");
    const bool may_group = used >= 1 && used <= 3 && *cell != '0';
    memcpy(plain, cell, used);
    cell += used;
    for (int mark = 0; may_group && (mark = scan_group_mark(cell, decimal)); cell += mark + 3) {
        memcpy(plain + used, cell + mark, 3);
        used += 3;
    }
    if (decimal != '.' && (*cell == '.' || (*cell == ',' && !bk_is_digit(cell[1])))) return false;
    memcpy(plain + used, cell, strlen(cell) + 1);
    if (*cell == decimal) plain[used] = '.';
    const int length = bk_scan_number(plain, value);
    if (length == 0 || plain[length]) return false;
    if (minus) *value = -*value;
    return true;
}

bool bk_cell_is_number(const char *cell) {
    double value = 0;
    return read_number(cell, '.', &value) || read_number(cell, ',', &value);
}

static char other_mark(char decimal) { return decimal == '.' ? ',' : '.'; }

void bk_sheet_learn_marks(bk_sheet *sheet, int first) {
    for (const bk_sheet_row *row = sheet->rows + first; row < sheet->rows + sheet->count; row++) {
        for (int i = 0; i < row->count; i++) {
            double value = 0;
            const bool point = read_number(row->cells[i], '.', &value);
            if (point == read_number(row->cells[i], ',', &value)) continue;
            const char mark = point ? '.' : ',';
            if (!sheet->decimal) sheet->decimal = mark;
            if (mark == sheet->decimal && strchr(row->cells[i], other_mark(mark)))
                sheet->grouping = true;
        }
    }
    /* A spreadsheet quotes "1,000" in a file of commas. */
    if (sheet->decimal == '.' && sheet->delimiter == ',') sheet->grouping = true;
}

bk_status bk_sheet_number(const bk_sheet *sheet, const bk_sheet_row *row, int column,
                          double *value) {
    const char *cell = bk_row_cell(row, column), *fault = NULL;
    if (!*cell)
        return BK_FAIL_AT(sheet->error, sheet->file, row->line, "column %d is empty", column + 1);
    char decimal = sheet->decimal;
    if (!decimal) decimal = sheet->delimiter == ';' ? ',' : '.';
    if (!read_number(cell, decimal, value))
        fault = bk_cell_is_number(cell) ? "has another decimal mark than the rest of the table"
                                        : "is not a number";
    else if (!sheet->grouping && strchr(cell, other_mark(decimal)))
        fault =
            sheet->can_be_told
                ? "may have a decimal mark or a mark of thousands; give the table 'decimal: point' "
                  "or 'decimal: comma'"
                : "may have a decimal mark or a mark of thousands; write it with no mark of "
                  "thousands, or with a fourth decimal";
    else if (isinf(*value))
        fault = "is too large";
    if (!fault) return BK_OK;
    return BK_FAIL_AT(sheet->error, sheet->file, row->line, "'%.*s' in column %d %s",
                      BK_EXCERPT(cell), column + 1, fault);
}

typedef struct {
    const char *at;
    char *out; /* where the next cell's text goes */
    char delimiter;
    int line;
} cutter;

static void skip_blanks(cutter *c) { c->at += strspn(c->at, c->delimiter == '\t' ? " " : " \t"); }

static bool ends_cell(const cutter *c) {
    return !*c->at || *c->at == '\n' || *c->at == c->delimiter ||
           (c->delimiter == ' ' && *c->at == '\t');
}

/* The next cell, or NULL where its quote never closes. */
static const char *cut_cell(cutter *c) {
    char *cell = c->out;
    skip_blanks(c);
    if (*c->at == '"') {
        for (c->at++; *c->at != '"' || *++c->at == '"'; *c->out++ = *c->at++) {
            if (!*c->at) return NULL;
            c->line += *c->at == '\n';
        }
    }
    while (!ends_cell(c)) *c->out++ = *c->at++;
    while (c->out > cell && strchr(" \t", c->out[-1])) c->out--;
    *c->out++ = '\0';
    return cell + strspn(cell, " \t");
}

/* #N/A, #REF! and their like are bad values, not comments. */
static bool is_spreadsheet_error(const char *text) {
    const size_t length = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return strncmp(text, "#N/A", 4) == 0 ||
           (length > 3 && text[length] && strchr("!?", text[length]));
}

/* Fills the row from its cells on, and stops at the end of the line. */
static bool cut_row(cutter *c, bk_sheet_row *row) {
    skip_blanks(c);
    if (*c->at == '#' && !is_spreadsheet_error(c->at)) {
        c->at += strcspn(c->at, "\n");
        return true;
    }
    for (int i = 0;; i++, c->at++) {
        row->cells[i] = cut_cell(c);
        if (!row->cells[i]) return false;
        if (*row->cells[i]) row->count = i + 1;
        if (!*c->at || *c->at == '\n') return true;
    }
}

static bk_status cut(bk_sheet *sheet, bk_arena *arena, const char *text) {
    const size_t size = strlen(text) + 1; /* no text has more cells than that */
    const char **cells = BK_NEW(arena, const char *, size);
    cutter c = {text, BK_NEW(arena, char, size), sheet->delimiter, 1};
    if (!cells || !c.out) return BK_FAIL_MEMORY(sheet->error);
    for (;; c.at++, c.line++) {
        bk_sheet_row row = {.line = c.line, .cells = cells};
        if (!cut_row(&c, &row))
            return BK_FAIL_AT(sheet->error, sheet->file, row.line, "a quote is never closed");
        if (row.count > 0) {
            sheet->rows = bk_arena_grow(arena, sheet->rows, sheet->count, sizeof row);
            if (!sheet->rows) return BK_FAIL_MEMORY(sheet->error);
            sheet->rows[sheet->count++] = row;
            cells += row.count;
        }
        if (!*c.at) return BK_OK;
    }
}

/* Higher where the delimiter yields more numbers, or as many and less else. */
static bk_status score_delimiter(char delimiter, const char *sample, long *score) {
    bk_arena arena = {0};
    bk_sheet sheet = {.file = "", .delimiter = delimiter};
    const bk_status status = cut(&sheet, &arena, sample); /* the sample may end inside a quote */
    for (int r = 0; status != BK_ERR_MEMORY && r < sheet.count; r++) {
        long numbers = 0;
        for (int i = 0; i < sheet.rows[r].count; i++)
            numbers += bk_cell_is_number(sheet.rows[r].cells[i]);
        if (numbers >= 2) *score += numbers * 1000 - sheet.rows[r].count;
    }
    bk_arena_free(&arena);
    return status == BK_ERR_MEMORY ? status : BK_OK;
}

bk_status bk_sheet_split(bk_sheet *sheet, bk_arena *arena, const char *text) {
    enum { SAMPLE_BYTES = 65536 };
    const char *sample = bk_arena_format(arena, "%.*s", SAMPLE_BYTES, text);
    if (!sample) return BK_FAIL_MEMORY(sheet->error);
    /* Blanks and commas also stand inside numbers, so the others win wherever they work. */
    long best = 0;
    sheet->delimiter = ',';
    for (const char *delimiter = ";\t| ,"; *delimiter; delimiter++) {
        if (*delimiter == ' ' && best > 0) break;
        long score = 0;
        if (score_delimiter(*delimiter, sample, &score) != BK_OK)
            return BK_FAIL_MEMORY(sheet->error);
        if (score <= best) continue;
        best = score;
        sheet->delimiter = *delimiter;
    }
    return cut(sheet, arena, text);
}
