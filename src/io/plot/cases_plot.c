/* The picture of a sweep: a trade curve for one key, and contours for two. */
#include "astro/epoch.h"
#include "base/error.h"
#include "io/plot/figure.h"
#include "io/plot/gnuplot.h"

#include <birkhoff/cases.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *key, *label;
    double *places; /* of each case */
    int count;
    double *ticks;      /* the different places, rising */
    bool log, is_dated; /* dates are placed by their days from J2000 */
} sweep_axis;

typedef struct {
    const json_t *rows;
    int count;
    sweep_axis axes[2];
    double *grid; /* the objectives at [y tick][x tick] */
} sweep;

static int compare(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The number that a value starts with, or NaN; *unit gets the rest. */
static double split_value(const json_t *value, const char **unit) {
    *unit = "";
    if (!json_is_string(value)) return json_is_number(value) ? json_number_value(value) : NAN;
    char *end = NULL;
    const double number = strtod(json_string_value(value), &end);
    *unit = end + strspn(end, " ");
    return end > json_string_value(value) && isfinite(number) ? number : NAN;
}

static bool place_dates(const sweep *s, sweep_axis *axis) {
    for (int i = 0; i < s->count; i++) {
        const char *text =
            json_string_value(json_object_get(json_array_get(s->rows, (size_t)i), axis->key));
        bk_epoch epoch;
        if (!text || bk_epoch_parse(text, &epoch)) return false;
        axis->places[i] = bk_days_between(BK_J2000, epoch);
    }
    return true;
}

/* Values that are not numbers of one unit are placed at 1, 2, 3 and so on, as they were given. */
static void place_cases(const sweep *s, bk_arena *arena, sweep_axis *axis) {
    const char *unit = NULL, *other = NULL;
    bool numeric = true;
    for (int i = 0; i < s->count; i++) {
        axis->places[i] = split_value(
            json_object_get(json_array_get(s->rows, (size_t)i), axis->key), i ? &other : &unit);
        numeric &= !isnan(axis->places[i]) && (!i || !strcmp(unit, other));
    }
    if (!numeric) unit = "position in the list";
    axis->label = unit && *unit ? bk_arena_format(arena, "%s (%s)", axis->key, unit) : axis->key;
    const json_t **seen = BK_NEW(arena, const json_t *, s->count);
    for (int i = 0, known = 0; seen && !numeric && i < s->count; i++) {
        const json_t *value = json_object_get(json_array_get(s->rows, (size_t)i), axis->key);
        int j = 0;
        while (j < known && !json_equal(seen[j], value)) j++;
        if (j == known) seen[known++] = value;
        axis->places[i] = j + 1;
    }
}

static void read_axis(const sweep *s, bk_arena *arena, const char *key, sweep_axis *axis) {
    *axis = (sweep_axis){.key = key,
                         .places = BK_NEW(arena, double, s->count),
                         .ticks = BK_NEW(arena, double, s->count)};
    if (arena->failed) return;
    axis->label = key;
    axis->is_dated = strstr(key, "epoch") && place_dates(s, axis);
    if (!axis->is_dated) place_cases(s, arena, axis);
    double *ticks = memcpy(axis->ticks, axis->places, sizeof(double) * (size_t)s->count);
    qsort(ticks, (size_t)s->count, sizeof *ticks, compare);
    for (int i = 0; i < s->count; i++)
        if (!i || ticks[i] > ticks[axis->count - 1]) ticks[axis->count++] = ticks[i];
    const double low = ticks[0], high = ticks[axis->count - 1];
    axis->log =
        !axis->is_dated && low > 0 && high > 30 * low && ticks[(axis->count - 1) / 2] < high / 4;
}

static int tick_of(const sweep_axis *axis, int index) {
    const double *found =
        bsearch(&axis->places[index], axis->ticks, (size_t)axis->count, sizeof(double), compare);
    return found ? (int)(found - axis->ticks) : 0;
}

/* Keys with a single value are left out. Returns how many others there are. */
static int read_axes(sweep *s, bk_arena *arena, const json_t *varied) {
    int count = 0;
    for (size_t k = 0; k < json_array_size(varied) && !arena->failed; k++) {
        const char *key = json_string_value(json_array_get(varied, k));
        sweep_axis axis = {0};
        if (key) read_axis(s, arena, key, &axis);
        if (axis.count > 1 && count++ < 2) s->axes[count - 1] = axis;
    }
    return count;
}

/* Returns the number of solved cases. */
static int fill_grid(sweep *s, int keys, size_t size) {
    int solved = 0;
    for (size_t i = 0; i < size; i++) s->grid[i] = NAN;
    for (int i = 0; i < s->count; i++) {
        const json_t *row = json_array_get(s->rows, (size_t)i);
        const char *status = json_string_value(json_object_get(row, "status"));
        if (!status || strcmp(status, "solved") != 0) continue;
        const int line = keys > 1 ? tick_of(&s->axes[1], i) : 0;
        s->grid[line * s->axes[0].count + tick_of(&s->axes[0], i)] =
            json_number_value(json_object_get(row, "objective"));
        solved++;
    }
    return solved;
}

static void write_axis(FILE *script, char name, const sweep_axis *axis) {
    fprintf(script, "set %crange [", name);
    bk_gnuplot_number(script, axis->ticks[0]);
    fputs(": ", script);
    bk_gnuplot_number(script, axis->ticks[axis->count - 1]);
    fprintf(script, "]\nset %clabel ", name);
    bk_gnuplot_text(script, axis->label);
    fputc('\n', script);
    if (axis->log) fprintf(script, "set logscale %c\n", name);
    if (!axis->is_dated) return;
    enum { MOST_DATES = 6 };
    fprintf(script, "set %ctics (", name);
    for (int i = 0; i < axis->count; i += 1 + (axis->count - 1) / MOST_DATES) {
        char date[BK_DATE_ROOM];
        bk_epoch_write(bk_epoch_after(BK_J2000, axis->ticks[i] + 1e-6), date);
        fprintf(script, "%s'%.10s' ", i ? ", " : "", date);
        bk_gnuplot_number(script, axis->ticks[i]);
    }
    fputs(")\n", script);
}

/* A curve has plain numbers along it. */
static void count_from_first_date(bk_arena *arena, sweep_axis *axis) {
    char date[BK_DATE_ROOM];
    bk_epoch_write(bk_epoch_after(BK_J2000, axis->ticks[0] + 1e-6), date);
    axis->label = bk_arena_format(arena, "%s (days after %.10s)", axis->key, date);
    for (int i = axis->count - 1; i >= 0; i--) axis->ticks[i] -= axis->ticks[0];
}

static void write_contours(FILE *script, const void *subject) {
    const sweep *s = subject;
    const sweep_axis *x = &s->axes[0], *y = &s->axes[1];
    fputs("$cases << END\n", script);
    for (int j = 0; j < y->count; j++) {
        for (int i = 0; i < x->count; i++) {
            const double objective = s->grid[j * x->count + i];
            bk_gnuplot_number(script, x->ticks[i]);
            bk_gnuplot_number(script, y->ticks[j]);
            if (!isnan(objective)) bk_gnuplot_number(script, objective);
            fputs(isnan(objective) ? "NaN\n" : "\n", script);
        }
        fputc('\n', script);
    }
    fputs("END\n", script);
    write_axis(script, 'x', x);
    write_axis(script, 'y', y);
    const int pieces = 1 + 40 / (x->count > y->count ? x->count : y->count);
    fprintf(script,
            "set title 'Objective of the solved cases' font ',14'\nset view map\nunset key\n"
            "set rmargin at screen 0.84\nset lmargin at screen 0.1\nset tics out nomirror\n"
            "set contour base\nset cntrparam levels auto 10\n"
            "set cntrlabel onecolor start 2 interval -1 format '%%g'\n"
            "set palette defined (0 '#f7fbff', 1 '#a6cee3', 2 '#4292c6')\n"
            "set pm3d explicit interpolate %d,%d\n"
            "splot $cases with pm3d nocontours, $cases with lines linecolor 'black' nosurface, "
            "$cases with labels nosurface, "
            "$cases with points pointtype 7 pointsize 0.5 linecolor '#444444' nocontours\n",
            pieces, pieces);
}

static bk_status draw(const json_t *table, const char *path, bk_staging *staging, bk_error *error) {
    sweep s = {.rows = json_object_get(table, "cases")};
    s.count = (int)json_array_size(s.rows);
    if (!s.count) return BK_FAIL(error, BK_ERR_IO, "%s: this is not a table of cases", path);
    const int keys = read_axes(&s, &staging->arena, json_object_get(table, "varied"));
    if (staging->arena.failed) return BK_FAIL_MEMORY(error);
    if (keys < 1 || keys > 2)
        return BK_FAIL_AT(error, path, 0,
                          "a picture needs a sweep of one or two keys, not %d; each case's folder "
                          "can be drawn by itself",
                          keys);
    const size_t size = (size_t)s.axes[0].count * (size_t)(keys > 1 ? s.axes[1].count : 1);
    if (size > (size_t)s.count) return BK_FAIL_AT(error, path, 0, "the cases are not a full grid");
    s.grid = BK_NEW(&staging->arena, double, size);
    if (!s.grid) return BK_FAIL_MEMORY(error);
    if (!fill_grid(&s, keys, size)) return BK_FAIL_AT(error, path, 0, "no case is solved");
    if (keys == 2) return bk_gnuplot_draw(staging, "sweep", 1000, 760, write_contours, &s, error);
    if (s.axes[0].is_dated) count_from_first_date(&staging->arena, &s.axes[0]);
    const bk_curve curve = {.marks = true, .count = size, .x = s.axes[0].ticks, .y = s.grid};
    const bk_panel panel = {.x_label = s.axes[0].label,
                            .y_label = "objective",
                            .log_x = s.axes[0].log,
                            .curve_count = 1,
                            .curves = &curve};
    return bk_figure_draw(&(bk_figure){"Objective of the solved cases", 1, &panel}, staging,
                          "sweep", error);
}

bk_status bk_cases_plot(const char *folder, const char *pictures, bk_error *error) {
    bk_staging staging;
    bk_status status = bk_staging_begin(&staging, pictures, true, error);
    const char *path = bk_arena_format(&staging.arena, "%s/" BK_CASES_FILE, folder);
    if (status == BK_OK && !path) status = BK_FAIL_MEMORY(error);
    json_error_t cause = {0};
    json_t *table = status == BK_OK ? json_load_file(path, 0, &cause) : NULL;
    if (status == BK_OK && !table)
        status = BK_FAIL(error, BK_ERR_IO, "%s: cannot read: %s", path, cause.text);
    if (status == BK_OK) status = draw(table, path, &staging, error);
    if (status == BK_OK) status = bk_staging_commit(&staging, error);
    bk_staging_end(&staging);
    json_decref(table);
    return status;
}
