/* Reading solution.h5. Each rank opens the file by itself and takes only its own segments. */
#include "base/error.h"
#include "base/lone.h"
#include "grid/grid.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/solution.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool meets(double a, double b) { return fabs(a - b) <= 1e-12; }

/* Gives each phase its segments, which must cover it in order. */
static bool link_segments(bk_result *result) {
    const int most = bk_grid_max_degree(result->grid);
    int g = 0;
    for (int p = 0; p < result->phase_count; p++) {
        double reached = 0;
        result->phases[p].first_segment = g;
        for (; g < result->segment_count && result->segments[g].phase == p; g++) {
            const bk_result_segment *segment = &result->segments[g];
            if (segment->degree < 1 || segment->degree > most || !meets(segment->from, reached) ||
                !(segment->to >= segment->from))
                return false;
            reached = segment->to;
        }
        result->phases[p].segment_count = g - result->phases[p].first_segment;
        if (!meets(reached, 1)) return false;
    }
    return g == result->segment_count;
}

static bool has_shape(hid_t dataset, const bk_node_array *array) {
    const hid_t space = H5Dget_space(dataset);
    hsize_t shape[] = {1, 0};
    const bool fits = H5Sget_simple_extent_ndims(space) == array->dimensions &&
                      H5Sget_simple_extent_dims(space, shape + 2 - array->dimensions, NULL) >= 0;
    H5Sclose(space);
    return fits && shape[0] == (hsize_t)array->rows && shape[1] == array->nodes &&
           (!array->rows || H5Dget_storage_size(dataset) > 0);
}

/* Tests every dataset's shape, and reads into whichever segments have room for their values. */
static void read_node_arrays(bk_archive *archive, hid_t file, const bk_result *result) {
    for (int p = 0; p < result->phase_count; p++) {
        for (int index = BK_TIME_ARRAY + 1; index < BK_NODE_ARRAYS && !archive->fault; index++) {
            const bk_node_array array = bk_node_array_of(result, p, index);
            const hid_t dataset = H5Dopen2(file, array.path, H5P_DEFAULT);
            bk_archive_require(archive, array.name,
                               has_shape(dataset, &array) &&
                                   bk_node_array_transfer(result, p, &array, dataset, NULL));
            H5Dclose(dataset);
        }
    }
}

/* A segment goes to the rank in whose even share of the nodes its middle lies. */
static void share_segments(bk_result *result) {
    const int rank = bk_lone_or_rank(result->comm), size = bk_lone_or_size(result->comm);
    double total = 0, before = 0;
    for (int g = 0; g < result->segment_count; g++) total += result->segments[g].degree + 1;
    for (int g = 0; g < result->segment_count; g++) {
        bk_result_segment *segment = &result->segments[g];
        const int nodes = segment->degree + 1;
        const int row_count = bk_row_count(&result->phases[segment->phase]);
        segment->rank = (int)((before + nodes / 2.0) / total * size);
        if (segment->rank == rank)
            segment->values = BK_NEW(&result->arena, double, (size_t)nodes *(size_t)row_count);
        before += nodes;
    }
}

static bk_status read_contents(hid_t file, const char *path, size_t bytes, bk_result *result,
                               bk_error *error) {
    bk_archive archive = {.arena = &result->arena, .most_items = bytes};
    const char *format = "";
    int version = 0;
    bk_archive_stamp(&archive, file, &format, &version);
    if (archive.fault || strcmp(format, BK_SOLUTION_FORMAT) != 0)
        return BK_FAIL(error, BK_ERR_IO, "%s: this HDF5 file is not a birkhoff result", path);
    if (version > BK_SOLUTION_VERSION)
        return BK_FAIL(error, BK_ERR_IO,
                       "%s: format version %d needs a newer birkhoff; this one reads up to %d",
                       path, version, BK_SOLUTION_VERSION);
    bk_archive_require(&archive, "format_version", version >= 1);
    bk_archive_result(&archive, file, result);
    if (!archive.fault) bk_archive_require(&archive, "grid", bk_grid_max_degree(result->grid) > 0);
    if (!archive.fault) bk_archive_require(&archive, "segments", link_segments(result));
    read_node_arrays(&archive, file,
                     result); /* before any memory goes to sizes that may be false */
    if (!archive.fault) share_segments(result);
    if (result->arena.failed) return BK_FAIL_MEMORY(error);
    read_node_arrays(&archive, file, result);
    if (!archive.fault) return BK_OK;
    return BK_FAIL(error, BK_ERR_IO, "%s: the result is damaged: '%s' is missing or inconsistent",
                   path, archive.fault);
}

/* Turns a folder's path into that of the file in it. */
static bk_status find_file(const char **path, bk_arena *arena, size_t *bytes, bk_error *error) {
    struct stat about;
    if (stat(*path, &about) == 0 && S_ISDIR(about.st_mode)) {
        const char *slash = (*path)[strlen(*path) - 1] == '/' ? "" : "/";
        *path = bk_arena_format(arena, "%s%s" BK_SOLUTION_FILE, *path, slash);
    }
    if (!*path) return BK_FAIL_MEMORY(error);
    if (stat(*path, &about) != 0 || access(*path, R_OK) != 0)
        return BK_FAIL(error, BK_ERR_IO, "%s: cannot read: %s", *path, strerror(errno));
    *bytes = (size_t)about.st_size;
    if (S_ISREG(about.st_mode) && H5Fis_hdf5(*path) > 0) return BK_OK;
    return BK_FAIL(error, BK_ERR_IO, "%s: this is not an HDF5 file", *path);
}

/* `result` is NULL on a rank that is out of memory. */
static bk_status read_file(const char *path, MPI_Comm comm, bk_result *result, bk_error *error) {
    size_t bytes = 0;
    bk_status status = result ? BK_OK : BK_FAIL_MEMORY(error);
    if (result) status = find_file(&path, &result->arena, &bytes, error);
    BK_TRY(bk_lone_or_agree(comm, status, error));
    BK_TRY(bk_checksum_test(path, comm, error));
    result->comm = comm;
    const hid_t access_list = bk_solution_access();
    H5Pset_libver_bounds(access_list, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access_list);
    H5Pclose(access_list);
    if (file < 0) return BK_FAIL(error, BK_ERR_IO, "%s: the file is truncated or damaged", path);
    status = read_contents(file, path, bytes, result, error);
    H5Fclose(file);
    return status;
}

bk_status bk_result_load(const char *path, MPI_Comm comm, bk_result **out, bk_error *error) {
    *out = calloc(1, sizeof **out);
    bk_status status = BK_OK;
    H5E_BEGIN_TRY;
    status = read_file(path, comm, *out, error);
    H5E_END_TRY;
    status = bk_lone_or_agree(comm, status, error);
    if (status != BK_OK) bk_result_destroy(out);
    return status;
}
