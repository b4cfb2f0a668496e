/* Storing a result in a folder. */
#include "api/transfer_save.h"
#include "base/error.h"
#include "base/lone.h"
#include "io/csv/trajectory.h"
#include "io/hdf5/solution.h"
#include "io/hdf5/write.h"
#include "model/sample.h"
#include "transfer/flight.h"

#include <stdlib.h>
#include <string.h>

static bk_status write_summary(const bk_result *result, const double *const *times,
                               const bk_staged_file *file, bk_error *error) {
    (void)times;
    if (bk_lone_or_rank(result->comm) != 0) return BK_OK;
    char *json = NULL;
    BK_TRY(bk_result_summary(result, &json, error));
    const size_t length = strlen(json);
    json[length] = '\n';
    const bk_status status = bk_staged_write(file, 0, json, length + 1, error);
    free(json);
    return status;
}

/* In the order in which they appear: whoever sees a new summary finds the rest. */
static const struct {
    const char *name;
    bk_writer *write;
} outputs[] = {
    {BK_SOLUTION_FILE, bk_write_solution},
    {"trajectory.csv", bk_write_trajectory},
    {"summary.json", write_summary},
};
enum { OUTPUT_COUNT = sizeof outputs / sizeof *outputs };

/* Collective. Creates the hidden files, and sees that every rank can open them. Those that only a
 * transfer has are written here, so that the summary still comes last. */
static bk_status stage(bk_staging *staging, const char *folder, MPI_Comm comm,
                       const bk_result *result, const bk_staged_file *files[OUTPUT_COUNT],
                       bk_error *error) {
    bk_status status = bk_staging_begin(staging, folder, bk_lone_or_rank(comm) == 0, error);
    BK_TRY(bk_lone_or_agree(comm, status, error));
    if (result && bk_result_flies(result)) BK_TRY(bk_transfer_save(result, staging, error));
    for (int i = 0; i < OUTPUT_COUNT && status == BK_OK; i++)
        status = bk_staging_add(staging, outputs[i].name, &files[i], error);
    BK_TRY(bk_lone_or_agree(comm, status, error));
    return bk_lone_or_agree(comm, bk_staged_write(files[0], 0, "\n", 1, error), error);
}

bk_status bk_result_prepare_folder(const char *folder, MPI_Comm comm, bk_error *error) {
    bk_staging staging;
    const bk_staged_file *files[OUTPUT_COUNT] = {0};
    const bk_status status = stage(&staging, folder, comm, NULL, files, error);
    bk_staging_end(&staging);
    return status;
}

static bk_status find_times(const bk_result *result, bk_arena *arena, const double **times,
                            bk_error *error) {
    bk_grid_cache *grids = bk_grid_cache_create(result->grid);
    bk_status status = grids && times ? BK_OK : BK_FAIL_MEMORY(error);
    for (int g = 0; g < result->segment_count && status == BK_OK; g++) {
        const bk_result_segment *segment = &result->segments[g];
        if (!segment->values) continue;
        double *row = BK_NEW(arena, double, segment->degree + 1);
        status = row ? BK_OK : BK_FAIL_MEMORY(error);
        if (row) status = bk_segment_times(result, segment, grids, row, error);
        times[g] = row;
    }
    bk_grid_cache_destroy(&grids);
    return status;
}

static bk_status write_all(const bk_result *result, bk_staging *staging,
                           const bk_staged_file *files[OUTPUT_COUNT], bk_error *error) {
    const double **times = BK_NEW(&staging->arena, const double *, result->segment_count);
    BK_TRY(
        bk_lone_or_agree(result->comm, find_times(result, &staging->arena, times, error), error));
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        bk_status status = outputs[i].write(result, times, files[i], error);
        if (status == BK_OK) status = bk_staged_sync(files[i], error);
        BK_TRY(bk_lone_or_agree(result->comm, status, error));
    }
    BK_TRY(bk_lone_or_agree(result->comm, bk_staging_commit(staging, error), error));
    if (!bk_result_flies(result)) bk_transfer_unsave(staging);
    return BK_OK;
}

static bk_status write_checkpoint(const bk_result *result, const char *folder, bk_staging *staging,
                                  bk_error *error) {
    MPI_Comm comm = result->comm;
    const bk_staged_file *file = NULL;
    bk_status status = bk_staging_begin(staging, folder, bk_lone_or_rank(comm) == 0, error);
    if (status == BK_OK) status = bk_staging_add(staging, BK_CHECKPOINT_FILE, &file, error);
    const double **times = BK_NEW(&staging->arena, const double *, result->segment_count);
    if (status == BK_OK) status = find_times(result, &staging->arena, times, error);
    BK_TRY(bk_lone_or_agree(comm, status, error));
    status = bk_write_solution(result, times, file, error);
    BK_TRY(bk_lone_or_agree(comm, status == BK_OK ? bk_staged_sync(file, error) : status, error));
    return bk_lone_or_agree(comm, bk_staging_commit(staging, error), error);
}

bk_status bk_result_save_checkpoint(const bk_result *result, const char *folder, bk_error *error) {
    bk_staging staging;
    const bk_status status = write_checkpoint(result, folder, &staging, error);
    bk_staging_end(&staging);
    return status;
}

bk_status bk_result_save(const bk_result *result, const char *folder, bk_error *error) {
    bk_staging staging;
    const bk_staged_file *files[OUTPUT_COUNT] = {0};
    bk_status status = stage(&staging, folder, result->comm, result, files, error);
    if (status == BK_OK) status = write_all(result, &staging, files, error);
    bk_staging_end(&staging);
    return status;
}
