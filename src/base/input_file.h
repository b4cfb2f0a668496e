/* A text file that an input names. A result keeps a copy, and so needs the file no more. */
#ifndef BK_BASE_INPUT_FILE_H
#define BK_BASE_INPUT_FILE_H

typedef struct {
    const char *path; /* as the input gives it */
    const char *text; /* in UTF-8 */
} bk_input_file;

#endif
