/* Small values in an HDF5 file. The same calls write them or read them, so one description of a
 * layout serves both ways. After a failure the calls do nothing. */
#ifndef BK_IO_HDF5_ARCHIVE_H
#define BK_IO_HDF5_ARCHIVE_H

#include "base/arena.h"
#include "base/parameters.h"

#include <hdf5.h>

typedef struct {
    bk_arena *arena;   /* takes what is read; NULL when writing */
    size_t most_items; /* that a list which is read may have */
    const char *fault; /* the name of the first item that failed, or NULL */
} bk_archive;

/* bool, int, long, double and const char *. */
typedef enum { BK_FLAG, BK_INT, BK_LONG, BK_REAL, BK_TEXT } bk_field_type;

typedef struct {
    const char *name;
    bk_field_type type;
    size_t offset;
} bk_field;

typedef struct {
    size_t size;
    const bk_field *fields; /* up to the first with no name */
} bk_record;

/* Close the group with H5Gclose. */
hid_t bk_archive_group(bk_archive *archive, hid_t parent, const char *name);
/* An attribute of one value. */
void bk_archive_value(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                      void *value);
/* An attribute of *count values. Returns `items` when writing, and the new ones when reading. */
void *bk_archive_list(bk_archive *archive, hid_t group, const char *name, bk_field_type type,
                      int *count, void *items);
/* The same for a dataset of records. */
void *bk_archive_table(bk_archive *archive, hid_t group, const char *name, bk_record record,
                       int *count, void *items);
/* Notes a failure unless the condition holds, and returns whether all is still well. */
bool bk_archive_require(bk_archive *archive, const char *name, bool condition);
/* Creates a dataset of one or two dimensions, with no space in the file until it is written. */
hid_t bk_archive_dataset(hid_t group, const char *name, hid_t type, int dimensions,
                         const hsize_t *shape);

#endif
