/* Turns a file, however an editor saved it, into plain UTF-8. */
#ifndef BK_IO_TEXT_TEXT_H
#define BK_IO_TEXT_TEXT_H

#include "base/arena.h"

#include <birkhoff/status.h>

enum { BK_MAX_FILE_MIB = 8 };

/* Takes UTF-8, UTF-16 and UTF-32, and reads bytes that are none of these as Windows-1252. In the
 * result, lines end with '\n' and no blanks, every kind of space is ' ', and no character is
 * invisible. `name` stands for the text in messages. */
bk_status bk_text_decode(bk_arena *arena, const char *name, const char *bytes, size_t size,
                         char **text, bk_error *error);
/* The same from a file. */
bk_status bk_text_read(bk_arena *arena, const char *path, char **text, bk_error *error);

#endif
