/* Files that appear whole or not at all. Each is written under a hidden name in its folder, and
 * they are renamed together at the end. One process owns a staging; others may write to its files.
 */
#ifndef BK_IO_TEXT_STAGING_H
#define BK_IO_TEXT_STAGING_H

#include "base/arena.h"

#include <birkhoff/status.h>

typedef struct bk_staged_file {
    const char *path, *hidden_path;
    struct bk_staged_file *next;
} bk_staged_file;

typedef struct {
    bk_arena arena;
    const char *folder;
    bool owner;
    int lock; /* on the folder, against other owners */
    bk_staged_file *first, *last;
} bk_staging;

/* The owner makes the folder and its parents. Call bk_staging_end whatever this returns. */
bk_status bk_staging_begin(bk_staging *staging, const char *folder, bool owner, bk_error *error);
/* Names a file, which the owner creates empty. */
bk_status bk_staging_add(bk_staging *staging, const char *name, const bk_staged_file **file,
                         bk_error *error);
/* The owner adds a file, and writes the text through to the disk. */
bk_status bk_staging_add_text(bk_staging *staging, const char *name, const char *text,
                              bk_error *error);
/* The owner renames the files in the order of adding. */
bk_status bk_staging_commit(bk_staging *staging, bk_error *error);
/* Removes whatever was not committed. */
void bk_staging_end(bk_staging *staging);

bk_status bk_staged_write(const bk_staged_file *file, size_t offset, const void *bytes,
                          size_t count, bk_error *error);
/* Claims disk space for the first `count` bytes. */
bk_status bk_staged_reserve(const bk_staged_file *file, size_t count, bk_error *error);
/* Waits for this host's writes to reach the disk, which is where some file systems first fail. */
bk_status bk_staged_sync(const bk_staged_file *file, bk_error *error);
/* Reports the errno value `cause` for the file. */
bk_status bk_staged_fail(const bk_staged_file *file, int cause, bk_error *error);

#endif
