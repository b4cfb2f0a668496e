/* From a document with the key `transfer` to a bk_transfer. */
#ifndef BK_IO_TRANSFER_FILE_READ_H
#define BK_IO_TRANSFER_FILE_READ_H

#include "io/transfer_file/section.h"
#include "transfer/mission.h"

/* Also where the key is misspelt or missing, so that the reader can say so. */
bool bk_means_transfer(const bk_yaml *root);
bk_status bk_transfer_read(bk_document *document, bk_transfer *transfer);

/* The rest is for the files of this folder. `s` is the map `transfer`, unless it is an end. */

/* The input that a result holds comes with its own files. It is read without its kernels, and so
 * its ends are left as they are given. */
static inline bool bk_is_recalled(const bk_document *document) { return document->is_stored; }

bk_status bk_read_spacecraft(bk_keys s, bk_transfer *transfer);
/* Once the perturbations are known. */
bk_status bk_read_surfaces(bk_keys s, bool drag, bool radiation, bk_transfer *transfer);

bk_status bk_read_kernels(bk_keys s, bk_transfer *transfer);
/* A body by its name or number. */
bk_status bk_read_mover(bk_keys s, const bk_yaml *node, const char *path,
                        const bk_transfer *transfer, bk_mover *mover);
bk_status bk_read_flybys(bk_keys s, bk_transfer *transfer);
/* Whether the kernels cover the dates, as far as the file tells them. */
bk_status bk_check_kernels(bk_keys s, const bk_transfer *transfer);

/* Each gives the state of departure in the body's frame, and the epoch. */
bk_status bk_read_tle(bk_keys end, bk_transfer *transfer);
bk_status bk_read_opm(bk_keys end, bk_transfer *transfer);

/* Reads `from` and `to`, once the body, the craft, the floor and the dates are known. */
bk_status bk_read_ends(bk_keys s, bk_transfer *transfer);
/* Completes the transfer, and refuses one that makes no sense as a whole. */
bk_status bk_check_ends(bk_keys s, bk_transfer *transfer);

#endif
