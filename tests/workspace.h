/* Temporary folders and the files in them. */
#ifndef BK_TESTS_WORKSPACE_H
#define BK_TESTS_WORKSPACE_H

#include "base/arena.h"
#include "support.h"

#include <dirent.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Paths and texts last until the workspace is closed. */
typedef struct {
    char folder[256];
    bk_arena arena;
} workspace;

static inline void open_workspace(workspace *w) {
    const char *root = getenv("TMPDIR");
    *w = (workspace){0};
    snprintf(w->folder, sizeof w->folder, "%s/birkhoff-test-XXXXXX", root ? root : "/tmp");
    ck_assert_ptr_nonnull(mkdtemp(w->folder));
}

static inline int remove_entry(const char *path, const struct stat *about, int kind,
                               struct FTW *place) {
    (void)about, (void)kind, (void)place;
    return remove(path);
}

static inline void close_workspace(workspace *w) {
    ck_assert_int_eq(nftw(w->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    bk_arena_free(&w->arena);
}

static inline char *path_in(workspace *w, const char *name) {
    return bk_arena_format(&w->arena, "%s/%s", w->folder, name);
}

static inline size_t size_of_file(workspace *w, const char *name) {
    struct stat about;
    ck_assert_msg(stat(path_in(w, name), &about) == 0, "%s is missing", name);
    return (size_t)about.st_size;
}

static inline char *text_of_file(workspace *w, const char *name) {
    const size_t size = size_of_file(w, name);
    char *text = BK_NEW(&w->arena, char, size + 1);
    FILE *file = fopen(path_in(w, name), "rb");
    ck_assert_uint_eq(fread(text, 1, size, file), size);
    fclose(file);
    return text;
}

static inline void put_file(workspace *w, const char *name, const char *bytes, size_t size) {
    FILE *file = fopen(path_in(w, name), "wb");
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
}

/* Hidden ones too. */
static inline int count_files(workspace *w, const char *name) {
    DIR *folder = opendir(path_in(w, name));
    int count = -2;
    while (folder && readdir(folder)) count++;
    if (folder) closedir(folder);
    return count;
}

static inline int count_occurrences(const char *text, const char *part) {
    int count = 0;
    for (const char *at = strstr(text, part); at; at = strstr(at + 1, part)) count++;
    return count;
}

#define ASSERT_HOLDS(text, part)                                                                   \
    ck_assert_msg(strstr(text, part), "\"%s\" is not in \"%.1500s\"", part, text)

#endif
