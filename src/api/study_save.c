/* The table of a study as CSV and as a log-log picture. */
#include "base/error.h"
#include "io/plot/figure.h"
#include "io/text/decimal.h"

#include <birkhoff/study.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Such a word is safe as a file's name and as a cell of a spreadsheet. */
static bool is_plain_word(const char *word) {
    return *word && !word[strspn(word, "abcdefghijklmnopqrstuvwxyz0123456789_")];
}

static bk_status check_table(json_t *rows, bk_error *error) {
    json_t *first = json_array_get(rows, 0);
    if (!json_object_get(first, "n"))
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "a study's table is a list of objects with an \"n\"");
    for (void *at = json_object_iter(first); at; at = json_object_iter_next(first, at)) {
        const char *key = json_object_iter_key(at);
        if (!is_plain_word(key))
            return BK_FAIL(error, BK_ERR_ARGUMENT, "the key '%s' may hold only a-z, 0-9 and _",
                           key);
        for (size_t r = 0; r < json_array_size(rows); r++) {
            const json_t *cell = json_object_get(json_array_get(rows, r), key);
            if (!json_is_number(cell) && !json_is_boolean(cell) && !json_is_null(cell))
                return BK_FAIL(error, BK_ERR_ARGUMENT,
                               "row %zu has no number, boolean or null at '%s'", r + 1, key);
        }
    }
    return BK_OK;
}

/* A null leaves its cell empty. */
static void print_cell(FILE *csv, const json_t *cell) {
    char text[BK_DECIMAL_ROOM];
    if (json_is_boolean(cell)) fputs(json_is_true(cell) ? "true" : "false", csv);
    if (json_is_number(cell))
        fwrite(text, 1, (size_t)(bk_print_decimal(text, json_number_value(cell)) - text), csv);
}

/* With no row, it prints the headings. */
static void print_line(FILE *csv, json_t *first, const json_t *row) {
    for (void *at = json_object_iter(first); at;) {
        const char *key = json_object_iter_key(at);
        if (row)
            print_cell(csv, json_object_get(row, key));
        else
            fputs(key, csv);
        at = json_object_iter_next(first, at);
        fputc(at ? ',' : '\n', csv);
    }
}

static bk_status stage_csv(bk_staging *staging, json_t *rows, const char *name, bk_error *error) {
    const char *file_name = bk_arena_format(&staging->arena, "%s.csv", name);
    const bk_staged_file *file = NULL;
    if (!file_name) return BK_FAIL_MEMORY(error);
    BK_TRY(bk_staging_add(staging, file_name, &file, error));
    char *text = NULL;
    size_t length = 0;
    FILE *csv = open_memstream(&text, &length);
    if (!csv) return BK_FAIL_MEMORY(error);
    print_line(csv, json_array_get(rows, 0), NULL);
    for (size_t r = 0; r < json_array_size(rows); r++)
        print_line(csv, json_array_get(rows, 0), json_array_get(rows, r));
    const bool lost = ferror(csv) != 0;
    bk_status status = fclose(csv) != 0 || lost ? BK_FAIL_MEMORY(error) : BK_OK;
    if (status == BK_OK) status = bk_staged_write(file, 0, text, length, error);
    free(text);
    return status == BK_OK ? bk_staged_sync(file, error) : status;
}

static const double *column_of(bk_arena *arena, const json_t *rows, const char *key) {
    double *values = BK_NEW(arena, double, json_array_size(rows));
    for (size_t r = 0; values && r < json_array_size(rows); r++) {
        const json_t *cell = json_object_get(json_array_get(rows, r), key);
        values[r] = json_is_number(cell) ? json_number_value(cell) : NAN;
    }
    return values;
}

static bk_status stage_picture(bk_staging *staging, const json_t *rows, const char *name,
                               const char *title, const char *const *keys, bk_error *error) {
    int count = 0;
    for (; keys[count]; count++)
        if (!json_object_get(json_array_get(rows, 0), keys[count]))
            return BK_FAIL(error, BK_ERR_ARGUMENT, "the table has no '%s' to draw", keys[count]);
    bk_arena *arena = &staging->arena;
    bk_curve *curves = BK_NEW(arena, bk_curve, count);
    const double *sizes = column_of(arena, rows, "n");
    for (int c = 0; curves && c < count; c++)
        curves[c] = (bk_curve){.label = keys[c],
                               .colour = c,
                               .marks = true,
                               .count = json_array_size(rows),
                               .x = sizes,
                               .y = column_of(arena, rows, keys[c])};
    if (arena->failed) return BK_FAIL_MEMORY(error);
    const bk_panel panel = {
        .x_label = "N", .log_x = true, .log_y = true, .curve_count = count, .curves = curves};
    return bk_figure_draw(&(bk_figure){.title = title, .panel_count = 1, .panels = &panel}, staging,
                          name, error);
}

bk_status bk_study_save(const char *json, const char *name, const char *title,
                        const char *const *curves, const char *folder, bk_error *error) {
    if (!json || !name || !curves || !folder || !is_plain_word(name))
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "a study needs a table, curves, a folder and a name of a-z, 0-9 and _");
    json_t *rows = json_loads(json, 0, NULL);
    bk_status status = check_table(rows, error);
    if (status == BK_OK) {
        bk_staging staging;
        status = bk_staging_begin(&staging, folder, true, error);
        if (status == BK_OK) status = stage_csv(&staging, rows, name, error);
        if (status == BK_OK) status = stage_picture(&staging, rows, name, title, curves, error);
        if (status == BK_OK) status = bk_staging_commit(&staging, error);
        bk_staging_end(&staging);
    }
    json_decref(rows);
    return status;
}
