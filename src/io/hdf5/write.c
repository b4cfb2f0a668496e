/* Writing solution.h5. HDF5 copes badly with a full disk, and its parallel mode has no text of
 * variable length. So rank 0 builds all but the values at the nodes in memory, writes that out
 * itself and claims the space for the rest; then all ranks fill it. */
#include "io/hdf5/write.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/solution.h"

#include <stdlib.h>

/* Returns the bytes that the datasets will take. */
static size_t declare_node_arrays(bk_archive *archive, hid_t file, const bk_result *result) {
    size_t bytes = 0;
    for (int p = 0; p < result->phase_count; p++) {
        for (int index = 0; index < BK_NODE_ARRAYS; index++) {
            const bk_node_array array = bk_node_array_of(result, p, index);
            const hsize_t shape[] = {(hsize_t)array.rows, array.nodes};
            const hid_t dataset =
                bk_archive_dataset(file, array.path, H5T_NATIVE_DOUBLE, array.dimensions,
                                   shape + 2 - array.dimensions);
            bk_archive_require(archive, array.name, H5Dclose(dataset) >= 0);
            bytes += shape[0] * shape[1] * sizeof(double);
        }
    }
    return bytes;
}

static bk_status fail_at(const bk_staged_file *file, const char *item, bk_error *error) {
    return BK_FAIL(error, BK_ERR_IO, "%s: cannot write: HDF5 failed at %s", file->path, item);
}

/* The bytes of a file in memory, which we keep when HDF5 closes it. H5Fget_file_image would be
 * simpler, but in HDF5 1.10 its copy of a file in the 1.8 format cannot be opened. */
typedef struct {
    void *bytes;
    size_t size;
} file_image;

static void *resize_image(void *bytes, size_t size, H5FD_file_image_op_t step, void *context) {
    (void)step;
    void *resized = realloc(bytes, size);
    if (resized) *(file_image *)context = (file_image){resized, size};
    return resized;
}

static herr_t keep_image(void *bytes, H5FD_file_image_op_t step, void *context) {
    (void)bytes, (void)step, (void)context;
    return 0;
}

static void *share_context(void *context) { return context; }

static herr_t keep_context(void *context) {
    (void)context;
    return 0;
}

/* HDF5 first tries to open the name, so it is one that no file can have. */
static hid_t create_in_memory(file_image *image) {
    enum { GROWTH = 1 << 16 };
    char name[64];
    snprintf(name, sizeof name, "/dev/null/%p", (void *)image);
    H5FD_file_image_callbacks_t callbacks = {.image_realloc = resize_image,
                                             .image_free = keep_image,
                                             .udata_copy = share_context,
                                             .udata_free = keep_context,
                                             .udata = image};
    const hid_t access = bk_solution_access();
    H5Pset_fapl_core(access, GROWTH, false);
    H5Pset_file_image_callbacks(access, &callbacks);
    const hid_t file = H5Fcreate(name, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    return file;
}

static bk_status write_frame(const bk_result *result, const bk_staged_file *file, bk_error *error) {
    file_image image = {0};
    const hid_t frame = create_in_memory(&image);
    bk_archive archive = {0};
    bk_result copy = *result;
    const char *format = BK_SOLUTION_FORMAT;
    int version = BK_SOLUTION_VERSION;
    bk_archive_stamp(&archive, frame, &format, &version);
    bk_archive_result(&archive, frame, &copy);
    const size_t more = declare_node_arrays(&archive, frame, result);
    bk_archive_require(&archive, "the metadata", H5Fclose(frame) >= 0);
    bk_status status = archive.fault ? fail_at(file, archive.fault, error)
                                     : bk_staged_write(file, 0, image.bytes, image.size, error);
    if (status == BK_OK) status = bk_staged_reserve(file, image.size + more, error);
    free(image.bytes);
    return status;
}

/* Opening a dataset places it in the file, which is collective, so a rank that has failed still
 * opens them all. */
static void fill_node_arrays(bk_archive *archive, hid_t file, const bk_result *result,
                             const double *const *times) {
    for (int p = 0; p < result->phase_count; p++) {
        for (int index = 0; index < BK_NODE_ARRAYS; index++) {
            const bk_node_array array = bk_node_array_of(result, p, index);
            if (!array.rows) continue;
            const hid_t dataset = H5Dopen2(file, array.path, H5P_DEFAULT);
            bk_archive_require(archive, array.name,
                               bk_node_array_transfer(result, p, &array, dataset, times));
            bk_archive_require(archive, array.name, H5Dclose(dataset) >= 0);
        }
    }
}

static bk_status write_values(const bk_result *result, const double *const *times,
                              const bk_staged_file *file, bk_error *error) {
    const hid_t access = bk_solution_access();
    H5Pset_small_data_block_size(access, 0); /* so that it takes just the space that was claimed */
    if (bk_lone_or_size(result->comm) > 1) H5Pset_fapl_mpio(access, result->comm, MPI_INFO_NULL);
    const hid_t stored = H5Fopen(file->hidden_path, H5F_ACC_RDWR, access);
    H5Pclose(access);
    if (stored < 0) return fail_at(file, "opening", error);
    bk_archive archive = {0};
    fill_node_arrays(&archive, stored, result, times);
    bk_archive_require(&archive, "closing", H5Fclose(stored) >= 0);
    return archive.fault ? fail_at(file, archive.fault, error) : BK_OK;
}

bk_status bk_write_solution(const bk_result *result, const double *const *times,
                            const bk_staged_file *file, bk_error *error) {
    bk_status status = BK_OK;
    H5E_BEGIN_TRY;
    if (bk_lone_or_rank(result->comm) == 0) status = write_frame(result, file, error);
    status = bk_lone_or_agree(result->comm, status, error);
    if (status == BK_OK) status = write_values(result, times, file, error);
    H5E_END_TRY;
    BK_TRY(bk_lone_or_agree(result->comm, status, error));
    return bk_checksum_add(file, result->comm, error);
}
