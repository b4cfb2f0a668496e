#include "io/csv/columns.h"

#include "base/error.h"
#include "io/text/decimal.h"

#include <jansson.h>
#include <string.h>

const char *bk_csv_cell(bk_arena *arena, const char *text) {
    char *cell = BK_NEW(arena, char, 2 * strlen(text) + 4), *at = cell;
    if (!cell) return NULL;
    const char first = text[strspn(text, " \t\r\n")];
    const bool quoted = text[strcspn(text, ",;\"\t\r\n")] != '\0';
    if (quoted) *at++ = '"';
    if (first && strchr("=+-@", first)) *at++ = '\'';
    for (; *text; text++) {
        if (*text == '"') *at++ = '"';
        *at++ = *text;
    }
    if (quoted) *at = '"';
    return cell;
}

/* One phase's columns of one kind. */
typedef struct {
    int count, first_row;
    const char *const *names;
    const char *prefix;
} column_run;

static column_run run_of(const bk_result_phase *p, int kind) {
    static const char *const hamiltonian[] = {"hamiltonian"};
    switch (kind) {
    case BK_TIME_COLUMNS: return (column_run){1, BK_CELL_TIME, &p->time_name, ""};
    case BK_STATE_COLUMNS: return (column_run){p->state_count, 0, p->state_names, ""};
    case BK_CONTROL_COLUMNS:
        return (column_run){p->control_count, bk_row_controls(p), p->control_names, ""};
    case BK_COSTATE_COLUMNS:
        return (column_run){p->state_count, bk_row_costates(p), p->state_names, "lambda_"};
    case BK_HAMILTONIAN_COLUMN: return (column_run){1, bk_row_hamiltonian(p), hamiltonian, ""};
    default:
        return (column_run){p->multiplier_count, bk_row_multipliers(p), p->multiplier_names, ""};
    }
}

typedef struct {
    bk_arena *arena;
    bk_columns *columns;
    json_t *places, *taken; /* hash tables: the column of each quantity, and the names in use */
} builder;

/* The column of a quantity, made if it is new; -1 when out of memory. One name is one column, even
 * if it is a state in one phase and a control in another. A name that another kind of column has
 * taken gets underscores after it. */
static int find_column(builder *b, int kind, const char *prefix, const char *name) {
    const char *key = bk_arena_format(b->arena, "%d%s", kind < BK_COSTATE_COLUMNS ? 0 : kind, name);
    if (!key) return -1;
    const json_t *place = json_object_get(b->places, key);
    if (place) return (int)json_integer_value(place);
    const char *title = bk_arena_format(b->arena, "%s%s", prefix, name);
    while (title && (!strcmp(title, "phase") || json_object_get(b->taken, title)))
        title = bk_arena_format(b->arena, "%s_", title);
    if (!title || json_object_set_new_nocheck(b->taken, title, json_true()) ||
        json_object_set_new_nocheck(b->places, key, json_integer(b->columns->count)))
        return -1;
    b->columns->names[b->columns->count] = title;
    return b->columns->count++;
}

/* Finds every column of every phase, and notes its row once there is room for that. */
static bool place_columns(builder *b, const bk_result *result, bk_column_kind last) {
    for (int kind = 0; kind <= (int)last; kind++) {
        for (int p = 0; p < result->phase_count; p++) {
            const column_run run = run_of(&result->phases[p], kind);
            for (int k = 0; k < run.count; k++) {
                const int column = find_column(b, kind, run.prefix, run.names[k]);
                if (column < 0) return false;
                if (b->columns->rows) b->columns->rows[p][column] = run.first_row + k;
            }
        }
        if (!b->columns->rows) b->columns->ends[kind] = b->columns->count;
    }
    return true;
}

static bool prepare_phases(const bk_result *result, bk_arena *arena, bk_columns *columns) {
    columns->rows = BK_NEW(arena, int *, result->phase_count);
    columns->phase_cells = BK_NEW(arena, const char *, result->phase_count);
    if (!columns->rows || !columns->phase_cells) return false;
    for (int p = 0; p < result->phase_count; p++) {
        columns->rows[p] = BK_NEW(arena, int, columns->count);
        columns->phase_cells[p] = bk_csv_cell(arena, result->phases[p].name);
        if (!columns->rows[p] || !columns->phase_cells[p]) return false;
        for (int c = 0; c < columns->count; c++) columns->rows[p][c] = BK_CELL_EMPTY;
        const size_t room =
            strlen(columns->phase_cells[p]) + (size_t)columns->count * BK_DECIMAL_ROOM + 1;
        if (room > columns->line_room) columns->line_room = room;
    }
    return true;
}

static bool make_header(bk_arena *arena, bk_columns *columns) {
    size_t room = sizeof "phase\n";
    for (int c = 0; c < columns->count; c++) room += 2 * strlen(columns->names[c]) + 4;
    char *at = BK_NEW(arena, char, room);
    if (!at) return false;
    columns->header = at;
    at = stpcpy(at, "phase");
    for (int c = 0; c < columns->count; c++) {
        const char *cell = bk_csv_cell(arena, columns->names[c]);
        if (!cell) return false;
        at = stpcpy(stpcpy(at, ","), cell);
    }
    *at = '\n';
    return true;
}

bk_status bk_columns_create(const bk_result *result, bk_column_kind last, bk_arena *arena,
                            bk_columns *columns, bk_error *error) {
    size_t most = 0;
    for (int p = 0; p < result->phase_count; p++)
        most += (size_t)bk_row_count(&result->phases[p]) + 1;
    *columns = (bk_columns){.names = BK_NEW(arena, const char *, most)};
    builder b = {arena, columns, json_object(), json_object()};
    const bool made = columns->names && place_columns(&b, result, last) &&
                      prepare_phases(result, arena, columns) && place_columns(&b, result, last) &&
                      make_header(arena, columns);
    json_decref(b.places);
    json_decref(b.taken);
    return made ? BK_OK : BK_FAIL_MEMORY(error);
}

char *bk_columns_print(const bk_columns *columns, int phase, double time, const double *values,
                       size_t stride, char *at) {
    at = stpcpy(at, columns->phase_cells[phase]);
    for (int c = 0; c < columns->count; c++) {
        const int row = columns->rows[phase][c];
        *at++ = ',';
        if (row != BK_CELL_EMPTY)
            at = bk_print_decimal(at, row == BK_CELL_TIME ? time : values[(size_t)row * stride]);
    }
    *at++ = '\n';
    return at;
}
