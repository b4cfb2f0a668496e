/* The whole trajectory in one process, and its table in memory. */
#include "base/error.h"
#include "base/lone.h"
#include "io/csv/columns.h"
#include "io/json/json.h"
#include "model/sample.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static size_t value_count(const bk_result *result, const bk_result_segment *segment) {
    return (size_t)bk_row_count(&result->phases[segment->phase]) * ((size_t)segment->degree + 1);
}

static void broadcast(double *values, size_t count, int owner, MPI_Comm comm) {
    for (size_t at = 0; at < count; at += INT_MAX)
        MPI_Bcast(values + at, count - at < INT_MAX ? (int)(count - at) : INT_MAX, MPI_DOUBLE,
                  owner, comm);
}

bk_status bk_result_gather(bk_result *result, bk_error *error) {
    if (bk_lone_or_size(result->comm) > 1) {
        bk_result_segment *const end = result->segments + result->segment_count;
        size_t missing = 0;
        for (const bk_result_segment *s = result->segments; s < end; s++)
            if (!s->values) missing += value_count(result, s);
        double *room = BK_NEW(&result->arena, double, missing);
        BK_TRY(bk_agree(result->comm, room ? BK_OK : BK_FAIL_MEMORY(error), error));
        for (bk_result_segment *s = result->segments; s < end; s++) {
            if (!s->values) {
                s->values = room;
                room += value_count(result, s);
            }
            broadcast(s->values, value_count(result, s), s->rank, result->comm);
            s->rank = 0;
        }
    }
    result->comm = MPI_COMM_NULL;
    return BK_OK;
}

static bk_status fill_columns(const bk_result *result, const bk_columns *columns, size_t nodes,
                              double *values, bk_error *error) {
    bk_grid_cache *grids = bk_grid_cache_create(result->grid);
    bk_status status = grids ? BK_OK : BK_FAIL_MEMORY(error);
    for (int g = 0; g < result->segment_count && status == BK_OK; g++) {
        const bk_result_segment *segment = &result->segments[g];
        const size_t count = (size_t)segment->degree + 1;
        for (int c = 0; c < columns->count && status == BK_OK; c++) {
            const int row = columns->rows[segment->phase][c];
            double *cells = values + (size_t)c * nodes;
            if (row == BK_CELL_TIME)
                status = bk_segment_times(result, segment, grids, cells, error);
            else if (row == BK_CELL_EMPTY)
                for (size_t j = 0; j < count; j++) cells[j] = NAN;
            else
                memcpy(cells, segment->values + (size_t)row * count, count * sizeof *cells);
        }
        values += count;
    }
    bk_grid_cache_destroy(&grids);
    return status;
}

static bk_status list_names(const bk_columns *columns, char **names, bk_error *error) {
    json_t *list = json_array();
    for (int c = 0; c < columns->count; c++) bk_json_append(&list, bk_json_text(columns->names[c]));
    return bk_json_finish(list, names, error);
}

bk_status bk_result_trajectory(const bk_result *result, char **names, size_t *nodes,
                               double **values, bk_error *error) {
    *names = NULL, *nodes = 0, *values = NULL;
    if (bk_lone_or_size(result->comm) > 1)
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "the result is spread over several ranks; gather it first");
    for (int p = 0; p < result->phase_count; p++)
        *nodes += (size_t)bk_phase_nodes(result, &result->phases[p]);
    bk_arena arena = {0};
    bk_columns columns;
    bk_status status = bk_columns_create(result, BK_MULTIPLIER_COLUMNS, &arena, &columns, error);
    double *table = NULL;
    if (status == BK_OK) {
        table = calloc((size_t)columns.count * *nodes + 1, sizeof *table);
        if (!table) status = BK_FAIL_MEMORY(error);
    }
    if (status == BK_OK) status = fill_columns(result, &columns, *nodes, table, error);
    if (status == BK_OK) status = list_names(&columns, names, error);
    if (status == BK_OK)
        *values = table;
    else
        free(table);
    bk_arena_free(&arena);
    return status;
}
