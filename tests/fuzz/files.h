/* The linker puts these in the place of stat and fopen, so that no input reaches a real file. */
#ifndef BK_TESTS_FUZZ_FILES_H
#define BK_TESTS_FUZZ_FILES_H

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* The target's own. */
static const char *text_of_file(const char *path);

int any_path_is_a_file(const char *path, struct stat *facts) __asm__("__wrap_stat64");
FILE *open_text(const char *path, const char *mode) __asm__("__wrap_fopen64");

int any_path_is_a_file(const char *path, struct stat *facts) {
    *facts = (struct stat){.st_mode = S_IFREG};
    return *path ? 0 : -1;
}

FILE *open_text(const char *path, const char *mode) {
    const char *text = text_of_file(path);
    return fmemopen((char *)text, strlen(text), mode);
}

#endif
