/* How characters, names and numbers are spelt. All text is UTF-8 and ends with a NUL. */
#ifndef BK_EXPR_SPELLING_H
#define BK_EXPR_SPELLING_H

#include <stdbool.h>
#include <stdint.h>

static inline bool bk_is_digit(char c) { return c >= '0' && c <= '9'; }

/* Reads one character and returns its length in bytes, or 0 where the bytes are not UTF-8. */
int bk_scan_character(const char *text, uint32_t *code);

/* Each returns the length in bytes of what starts the text, or 0 where something else does. */
int bk_scan_minus(const char *text); /* a hyphen, a minus sign or a dash */
int bk_scan_name(const char *text);
/* No sign: 12, 1.5, .5, 1_000, 1e-3, 1.0E+3 or 1d-3, whatever the locale. Overflow gives inf. */
int bk_scan_number(const char *text, double *value);
/* A whole power in superscripts, such as ² or ⁻¹², of at most three digits. */
int bk_scan_superscript(const char *text, int *power);
int bk_scan_times(const char *text); /* '*', or a cross or a dot that stands for it */

/* The length of a start of the text that suits a message: one line, of whole characters. */
int bk_excerpt_length(const char *text);
/* The arguments of "%.*s". */
#define BK_EXCERPT(text) bk_excerpt_length(text), (text)

#endif
