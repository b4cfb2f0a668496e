#include "io/hdf5/archive.h"

#include <limits.h>

bool bk_archive_require(bk_archive *archive, const char *name, bool condition) {
    if (!condition && !archive->fault) archive->fault = name;
    return !archive->fault;
}

hid_t bk_archive_group(bk_archive *archive, hid_t parent, const char *name) {
    if (archive->fault) return H5I_INVALID_HID;
    const hid_t group = archive->arena
                            ? H5Gopen2(parent, name, H5P_DEFAULT)
                            : H5Gcreate2(parent, name, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    bk_archive_require(archive, name, group >= 0);
    return group;
}

static hid_t memory_type(bk_field_type type) {
    switch (type) {
    case BK_FLAG: return H5Tcopy(H5T_NATIVE_UCHAR);
    case BK_INT: return H5Tcopy(H5T_NATIVE_INT);
    case BK_LONG: return H5Tcopy(H5T_NATIVE_LONG);
    case BK_REAL: return H5Tcopy(H5T_NATIVE_DOUBLE);
    case BK_TEXT: break;
    }
    const hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, H5T_VARIABLE);
    H5Tset_cset(text, H5T_CSET_UTF8);
    return text;
}

/* Turns a value as HDF5 read it into ours: text moves to the arena, and a flag becomes 0 or 1. */
static void adopt(bk_archive *archive, const char *name, bk_field_type type, void *value) {
    if (type == BK_FLAG) *(bool *)value = *(unsigned char *)value != 0;
    if (type != BK_TEXT) return;
    char **text = value, *theirs = *text;
    *text = bk_arena_format(archive->arena, "%s", theirs ? theirs : "");
    H5free_memory(theirs);
    bk_archive_require(archive, name, *text != NULL);
}

/* Closes the space, and returns how many items it has, or -1 if that cannot be a list. */
static int take_length(const bk_archive *archive, hid_t space) {
    const hssize_t length = H5Sget_simple_extent_npoints(space);
    H5Sclose(space);
    return length < 0 || length > INT_MAX || (size_t)length > archive->most_items ? -1
                                                                                  : (int)length;
}

/* A negative count makes a scalar. */
static hid_t create_space(int count) {
    const hsize_t length = (hsize_t)count;
    return count < 0 ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &length, NULL);
}

static void write_attribute(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                            int count, const void *values) {
    const hid_t memory = memory_type(type), space = create_space(count);
    const hid_t attribute = H5Acreate2(group, name, memory, space, H5P_DEFAULT, H5P_DEFAULT);
    bk_archive_require(archive, name, !count || H5Awrite(attribute, memory, values) >= 0);
    bk_archive_require(archive, name, H5Aclose(attribute) >= 0);
    H5Sclose(space);
    H5Tclose(memory);
}

/* Reads one value into `value`, or where that is NULL a list into the arena. */
static void *read_attribute(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                            int *count, void *value) {
    const hid_t memory = memory_type(type), attribute = H5Aopen(group, name, H5P_DEFAULT);
    const int length = take_length(archive, H5Aget_space(attribute));
    const size_t size = H5Tget_size(memory);
    char *items = value;
    if (!value && length >= 0) items = bk_arena_alloc(archive->arena, (size_t)length, size);
    const bool read =
        items && (!value || length == 1) && (!length || H5Aread(attribute, memory, items) >= 0);
    bk_archive_require(archive, name, read);
    for (int i = 0; read && i < length; i++) adopt(archive, name, type, items + (size_t)i * size);
    *count = read ? length : 0;
    H5Aclose(attribute);
    H5Tclose(memory);
    return items;
}

void bk_archive_value(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                      void *value) {
    int count = -1;
    if (archive->fault) return;
    if (archive->arena)
        read_attribute(archive, group, name, type, &count, value);
    else
        write_attribute(archive, group, name, type, count, value);
}

void *bk_archive_list(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                      int *count, void *items) {
    if (archive->fault) return items;
    if (archive->arena) return read_attribute(archive, group, name, type, count, NULL);
    write_attribute(archive, group, name, type, *count, items);
    return items;
}

static hid_t record_type(bk_record record) {
    const hid_t compound = H5Tcreate(H5T_COMPOUND, record.size);
    for (const bk_field *field = record.fields; field->name; field++) {
        const hid_t member = memory_type(field->type);
        H5Tinsert(compound, field->name, field->offset, member);
        H5Tclose(member);
    }
    return compound;
}

/* h5repack gives a dataset that has no chunks some of its own shape, and fails where that has a
 * zero. So an empty one comes with chunks, which HDF5 allows only if it may grow. */
hid_t bk_archive_dataset(hid_t group, const char *name, hid_t type, int dimensions,
                         const hsize_t *shape) {
    const hsize_t chunk[] = {1, 1}, most[] = {H5S_UNLIMITED, H5S_UNLIMITED};
    const bool is_empty = !shape[0] || !shape[dimensions - 1];
    const hid_t space = H5Screate_simple(dimensions, shape, is_empty ? most : NULL);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_LATE);
    if (H5Tget_class(type) == H5T_FLOAT) H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    if (is_empty) H5Pset_chunk(creation, dimensions, chunk);
    const hid_t dataset = H5Dcreate2(group, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    H5Pclose(creation);
    H5Sclose(space);
    return dataset;
}

static bool write_table(hid_t group, const char *name, hid_t memory, int count, const void *items) {
    const hid_t packed = H5Tcopy(memory);
    H5Tpack(packed);
    const hid_t table = bk_archive_dataset(group, name, packed, 1, &(hsize_t){(hsize_t)count});
    const bool written =
        !count || H5Dwrite(table, memory, H5S_ALL, H5S_ALL, H5P_DEFAULT, items) >= 0;
    H5Tclose(packed);
    return H5Dclose(table) >= 0 && written;
}

/* HDF5 would pass over a missing field in silence. */
static bool has_fields(hid_t table, bk_record record) {
    const hid_t stored = H5Dget_type(table);
    const bk_field *field = record.fields;
    while (field->name && H5Tget_member_index(stored, field->name) >= 0) field++;
    H5Tclose(stored);
    return !field->name;
}

static void *read_table(bk_archive *archive, hid_t group, const char *name, bk_record record,
                        hid_t memory, int *count) {
    const hid_t table = H5Dopen2(group, name, H5P_DEFAULT);
    const int length = take_length(archive, H5Dget_space(table));
    char *items = length < 0 ? NULL : bk_arena_alloc(archive->arena, (size_t)length, record.size);
    const bool read = items && has_fields(table, record) &&
                      H5Dread(table, memory, H5S_ALL, H5S_ALL, H5P_DEFAULT, items) >= 0;
    bk_archive_require(archive, name, read);
    for (int i = 0; read && i < length; i++)
        for (const bk_field *field = record.fields; field->name; field++)
            adopt(archive, name, field->type, items + (size_t)i * record.size + field->offset);
    *count = read ? length : 0;
    H5Dclose(table);
    return items;
}

void *bk_archive_table(bk_archive *archive, hid_t group, const char *name, bk_record record,
                       int *count, void *items) {
    if (archive->fault) return items;
    const hid_t memory = record_type(record);
    if (archive->arena)
        items = read_table(archive, group, name, record, memory, count);
    else
        bk_archive_require(archive, name, write_table(group, name, memory, *count, items));
    H5Tclose(memory);
    return items;
}
