/* trajectory.csv. Ranks hold segments in order, so each writes one stretch of the file. */
#include "io/csv/trajectory.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/csv/columns.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const bk_staged_file *file;
    bool offset_known; /* only then can text leave memory before the end */
    size_t offset, used, room;
    char *text;
} stretch;

static bk_status flush(stretch *s, bk_error *error) {
    BK_TRY(bk_staged_write(s->file, s->offset, s->text, s->used, error));
    s->offset += s->used;
    s->used = 0;
    return BK_OK;
}

static bk_status make_room(stretch *s, size_t bytes, bk_error *error) {
    enum { LEAST_ROOM = 1 << 20 };
    if (s->used + bytes < s->room) return BK_OK;
    if (s->offset_known && s->used) BK_TRY(flush(s, error));
    if (s->used + bytes < s->room) return BK_OK;
    const size_t room = s->room + s->room / 2 + bytes + LEAST_ROOM;
    char *text = realloc(s->text, room);
    if (!text) return BK_FAIL_MEMORY(error);
    s->text = text;
    s->room = room;
    return BK_OK;
}

static bk_status print_lines(const bk_result *result, const double *const *times,
                             const bk_columns *columns, stretch *s, bk_error *error) {
    if (s->offset_known) {
        BK_TRY(make_room(s, strlen(columns->header), error));
        s->used = (size_t)(stpcpy(s->text, columns->header) - s->text);
    }
    for (int g = 0; g < result->segment_count; g++) {
        const bk_result_segment *segment = &result->segments[g];
        const size_t nodes = (size_t)segment->degree + 1;
        for (size_t j = 0; segment->values && j < nodes; j++) {
            BK_TRY(make_room(s, columns->line_room, error));
            const char *end = bk_columns_print(columns, segment->phase, times[g][j],
                                               segment->values + j, nodes, s->text + s->used);
            s->used = (size_t)(end - s->text);
        }
    }
    return BK_OK;
}

bk_status bk_write_trajectory(const bk_result *result, const double *const *times,
                              const bk_staged_file *file, bk_error *error) {
    bk_arena arena = {0};
    bk_columns columns;
    stretch s = {.file = file, .offset_known = bk_lone_or_rank(result->comm) == 0};
    bk_status status = bk_columns_create(result, BK_MULTIPLIER_COLUMNS, &arena, &columns, error);
    if (status == BK_OK) status = print_lines(result, times, &columns, &s, error);
    uint64_t length = s.offset + s.used, before = 0;
    if (result->comm != MPI_COMM_NULL)
        MPI_Exscan(&length, &before, 1, MPI_UINT64_T, MPI_SUM, result->comm);
    if (!s.offset_known) s.offset = before;
    if (status == BK_OK) status = flush(&s, error);
    free(s.text);
    bk_arena_free(&arena);
    return status;
}
