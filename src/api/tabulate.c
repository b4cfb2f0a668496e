/* Samples of a result as a table. */
#include "base/error.h"
#include "base/lone.h"
#include "io/csv/columns.h"
#include "io/csv/transfer_table.h"
#include "io/json/json.h"
#include "model/sample.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The times that one phase answers for. */
typedef struct {
    int count, printed;
    int *places; /* in the list of all times */
    double *times;
    double *values; /* [row][count], with the rows of a segment */
} share;

typedef struct {
    const bk_result *result;
    int first_phase, end_phase, count;
    const double *times;
    double start, end; /* of the chosen phases together */
    share *shares;
    bk_columns columns;
    char *line;
    bk_arena arena;
} table;

/* Where one phase ends as a later one starts, the later one answers. */
static bool answers_for(const table *t, int p, double time) {
    const bk_result_phase *phase = &t->result->phases[p];
    if (!bk_phase_holds(phase, time)) return false;
    const double slack = bk_phase_slack(phase);
    if (time < phase->start + phase->duration - slack) return true;
    for (int q = p + 1; q < t->end_phase; q++) {
        const bk_result_phase *later = &t->result->phases[q];
        if (bk_phase_holds(later, time) && time <= later->start + slack + bk_phase_slack(later))
            return false;
    }
    return true;
}

static bk_status choose_times(table *t, bk_error *error) {
    for (int p = t->first_phase; p < t->end_phase; p++) {
        const bk_result_phase *phase = &t->result->phases[p];
        t->start = fmin(t->start, phase->start);
        t->end = fmax(t->end, phase->start + phase->duration);
    }
    if (!isfinite(t->end - t->start))
        return BK_FAIL(error, BK_ERR_ARGUMENT, "the result holds no trajectory to sample");
    for (int i = 0; t->times && i < t->count; i++) {
        int p = t->first_phase;
        while (p < t->end_phase && !bk_phase_holds(&t->result->phases[p], t->times[i])) p++;
        if (p == t->end_phase)
            return BK_FAIL(
                error, BK_ERR_ARGUMENT,
                "time %.15g is %s the trajectory, which runs from %.15g to %.15g", t->times[i],
                t->times[i] > t->start && t->times[i] < t->end ? "in a gap of" : "outside",
                t->start, t->end);
    }
    if (t->times) return BK_OK;
    double *even = BK_NEW(&t->arena, double, t->count);
    if (!even) return BK_FAIL_MEMORY(error);
    for (int i = 0; i < t->count; i++)
        even[i] = i ? t->start + (t->end - t->start) * i / (t->count - 1) : t->start;
    if (t->count > 1) even[t->count - 1] = t->end;
    t->times = even;
    return BK_OK;
}

static bk_status share_times(table *t, int p, bk_error *error) {
    share *s = &t->shares[p];
    size_t count = 0;
    for (int i = 0; i < t->count; i++) count += answers_for(t, p, t->times[i]);
    s->places = BK_NEW(&t->arena, int, count);
    s->times = BK_NEW(&t->arena, double, count);
    s->values =
        BK_NEW(&t->arena, double, (size_t)bk_row_hamiltonian(&t->result->phases[p]) * count);
    if (!s->places || !s->times || !s->values) return BK_FAIL_MEMORY(error);
    for (int i = 0; i < t->count; i++) {
        if (!answers_for(t, p, t->times[i])) continue;
        s->places[s->count] = i;
        s->times[s->count++] = t->times[i];
    }
    return BK_OK;
}

static bk_status prepare(table *t, bk_error *error) {
    BK_TRY(choose_times(t, error));
    BK_TRY(bk_columns_create(t->result, BK_COSTATE_COLUMNS, &t->arena, &t->columns, error));
    t->shares = BK_NEW(&t->arena, share, t->end_phase);
    t->line = BK_NEW(&t->arena, char, t->columns.line_room);
    if (!t->shares || !t->line) return BK_FAIL_MEMORY(error);
    for (int p = t->first_phase; p < t->end_phase; p++) BK_TRY(share_times(t, p, error));
    return BK_OK;
}

static bk_status sample_shares(const table *t, bk_error *error) {
    for (int p = t->first_phase; p < t->end_phase; p++) {
        const bk_result_phase *phase = &t->result->phases[p];
        const share *s = &t->shares[p];
        BK_TRY(bk_result_sample(t->result, p, s->count, s->times, s->values,
                                s->values + (size_t)bk_row_controls(phase) * (size_t)s->count,
                                s->values + (size_t)bk_row_costates(phase) * (size_t)s->count,
                                error));
    }
    return BK_OK;
}

static void print_csv_row(const table *t, int p, FILE *stream) {
    const share *s = &t->shares[p];
    const char *end = bk_columns_print(&t->columns, p, s->times[s->printed], s->values + s->printed,
                                       (size_t)s->count, t->line);
    fwrite(t->line, 1, (size_t)(end - t->line), stream);
}

static bk_status print_json_row(const table *t, int p, bool first, FILE *stream, bk_error *error) {
    const share *s = &t->shares[p];
    json_t *object = json_object();
    bk_json_put(&object, "phase", bk_json_text(t->result->phases[p].name));
    for (int c = 0; c < t->columns.count; c++) {
        const int row = t->columns.rows[p][c];
        if (row == BK_CELL_EMPTY) continue;
        const double *values =
            row == BK_CELL_TIME ? s->times : s->values + (size_t)row * (size_t)s->count;
        bk_json_put(&object, t->columns.names[c], bk_json_number(values[s->printed]));
    }
    char *text = json_dumps(object, JSON_REAL_PRECISION(17));
    json_decref(object);
    if (!text) return BK_FAIL_MEMORY(error);
    fprintf(stream, "%s\n  %s", first ? "" : ",", text);
    free(text);
    return BK_OK;
}

static bk_status print_table(const table *t, bk_text_format format, FILE *stream, bk_error *error) {
    fputs(format == BK_CSV ? t->columns.header : "[", stream);
    bool first = true;
    for (int i = 0; i < t->count && !ferror(stream); i++) {
        for (int p = t->first_phase; p < t->end_phase; p++) {
            share *s = &t->shares[p];
            if (s->printed == s->count || s->places[s->printed] != i) continue;
            if (format == BK_CSV)
                print_csv_row(t, p, stream);
            else
                BK_TRY(print_json_row(t, p, first, stream, error));
            s->printed++;
            first = false;
        }
    }
    if (format != BK_CSV) fputs("\n]\n", stream);
    if (fflush(stream) == 0 && !ferror(stream)) return BK_OK;
    return BK_FAIL(error, BK_ERR_IO, "cannot write the samples: %s", strerror(errno));
}

bk_status bk_result_tabulate(const bk_result *result, int phase, int count, const double *times,
                             bk_text_format format, FILE *stream, bk_error *error) {
    if (phase >= result->phase_count)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "the result has no phase %d", phase);
    if (count < 0) return BK_FAIL(error, BK_ERR_ARGUMENT, "the count of times is negative");
    if (bk_result_flies(result))
        return bk_transfer_tabulate(result, count, times, format, stream, error);
    table t = {.result = result,
               .first_phase = phase < 0 ? 0 : phase,
               .end_phase = phase < 0 ? result->phase_count : phase + 1,
               .count = count,
               .times = times,
               .start = INFINITY,
               .end = -INFINITY};
    bk_status status = bk_lone_or_agree(result->comm, prepare(&t, error), error);
    if (status == BK_OK) status = sample_shares(&t, error);
    if (status == BK_OK && bk_lone_or_rank(result->comm) == 0)
        status = print_table(&t, format, stream, error);
    bk_arena_free(&t.arena);
    return bk_lone_or_agree(result->comm, status, error);
}
