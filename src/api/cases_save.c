/* The table of a sweep or a batch, as JSON and CSV. */
#include "base/error.h"
#include "io/csv/columns.h"
#include "io/text/decimal.h"
#include "io/text/staging.h"

#include <birkhoff/cases.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

/* An object with the keys of all rows, or NULL. */
static json_t *find_columns(const json_t *rows) {
    json_t *columns = json_object();
    for (size_t r = 0; r < json_array_size(rows); r++) {
        if (json_object_update_missing(columns, json_array_get(rows, r)) == 0) continue;
        json_decref(columns);
        return NULL;
    }
    return columns;
}

static void print_text(FILE *csv, bk_arena *arena, const char *text) {
    const char *cell = bk_csv_cell(arena, text);
    if (cell) fputs(cell, csv);
}

/* With no row, it prints the headings. */
static void print_row(FILE *csv, bk_arena *arena, json_t *columns, const json_t *row) {
    for (void *at = json_object_iter(columns); at;) {
        const json_t *cell = json_object_get(row, json_object_iter_key(at));
        char digits[BK_DECIMAL_ROOM];
        if (!row) print_text(csv, arena, json_object_iter_key(at));
        if (json_is_string(cell)) print_text(csv, arena, json_string_value(cell));
        if (json_is_number(cell))
            fprintf(csv, "%.*s", (int)(bk_print_decimal(digits, json_number_value(cell)) - digits),
                    digits);
        at = json_object_iter_next(columns, at);
        fputc(at ? ',' : '\n', csv);
    }
}

static bk_status stage_csv(bk_staging *staging, json_t *columns, const json_t *rows,
                           bk_error *error) {
    char *text = NULL;
    size_t length = 0;
    FILE *csv = open_memstream(&text, &length);
    if (!csv) return BK_FAIL_MEMORY(error);
    print_row(csv, &staging->arena, columns, NULL);
    for (size_t r = 0; r < json_array_size(rows); r++)
        print_row(csv, &staging->arena, columns, json_array_get(rows, r));
    const bool lost = ferror(csv) != 0 || staging->arena.failed;
    bk_status status = fclose(csv) != 0 || lost ? BK_FAIL_MEMORY(error) : BK_OK;
    if (status == BK_OK) status = bk_staging_add_text(staging, "results.csv", text, error);
    free(text);
    return status;
}

bk_status bk_cases_save(const char *json, const char *folder, bk_error *error) {
    json_t *table = json ? json_loads(json, 0, NULL) : NULL;
    const json_t *rows = json_object_get(table, "cases");
    json_t *columns = json_is_array(rows) && folder ? find_columns(rows) : NULL;
    bk_status status = BK_OK;
    if (columns) {
        bk_staging staging;
        status = bk_staging_begin(&staging, folder, true, error);
        if (status == BK_OK) status = bk_staging_add_text(&staging, BK_CASES_FILE, json, error);
        if (status == BK_OK) status = stage_csv(&staging, columns, rows, error);
        if (status == BK_OK) status = bk_staging_commit(&staging, error);
        bk_staging_end(&staging);
    } else {
        status = BK_FAIL(error, BK_ERR_ARGUMENT, "a table needs a folder and a list of \"cases\"");
    }
    json_decref(columns);
    json_decref(table);
    return status;
}
