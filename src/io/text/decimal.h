/* Doubles as short decimal text that reads back exactly, in any locale. */
#ifndef BK_IO_TEXT_DECIMAL_H
#define BK_IO_TEXT_DECIMAL_H

enum { BK_DECIMAL_ROOM = 32 };

/* Writes fewer than BK_DECIMAL_ROOM characters, with no terminator, and returns their end. */
char *bk_print_decimal(char *at, double value);

#endif
