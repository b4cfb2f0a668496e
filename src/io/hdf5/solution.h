/* The layout of solution.h5, shared by its writer and its reader. docs/results.md describes it. */
#ifndef BK_IO_HDF5_SOLUTION_H
#define BK_IO_HDF5_SOLUTION_H

#include "io/hdf5/archive.h"
#include "model/result.h"

#define BK_SOLUTION_FILE "solution.h5"
#define BK_SOLUTION_FORMAT "birkhoff solution"
/* Raise it when an older program would misread the file; an addition alone does not need that. */
enum { BK_SOLUTION_VERSION = 1 };

/* What says that a file is ours. */
void bk_archive_stamp(bk_archive *archive, hid_t file, const char **format, int *version);
/* All the rest but the values at the nodes. When writing, no value in *result changes. */
void bk_archive_result(bk_archive *archive, hid_t file, bk_result *result);

/* A dataset of values at all the nodes of a phase. */
typedef struct {
    const char *name;
    char path[48];
    int dimensions;      /* 2 for [rows][nodes], 1 for [nodes] */
    int first_row, rows; /* of a segment's values; the time has no row */
    hsize_t nodes;
} bk_node_array;

enum { BK_TIME_ARRAY, BK_NODE_ARRAYS = 7 };
bk_node_array bk_node_array_of(const bk_result *result, int phase, int index);
/* Moves this rank's segments to or from a dataset. `times` is NULL when reading. */
bool bk_node_array_transfer(const bk_result *result, int phase, const bk_node_array *array,
                            hid_t dataset, const double *const *times);

/* Access to a file that only this library has open. Close the list with H5Pclose. */
hid_t bk_solution_access(void);

#endif
