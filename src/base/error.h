/* Raising and passing on errors. */
#ifndef BK_BASE_ERROR_H
#define BK_BASE_ERROR_H

#include <birkhoff/status.h>

/* Writes the message into error, which may be NULL. */
void bk_error_format(bk_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The same after "FILE:LINE: ", or after "FILE: " where line is not positive. */
void bk_error_format_at(bk_error *error, const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Each sets the message and yields the status, for use after `return`. */
#define BK_FAIL(error, status, ...) (bk_error_format(error, __VA_ARGS__), (status))
#define BK_FAIL_AT(error, file, line, ...)                                                         \
    (bk_error_format_at(error, file, line, __VA_ARGS__), BK_ERR_INPUT)
#define BK_FAIL_MEMORY(error) BK_FAIL(error, BK_ERR_MEMORY, "out of memory")

#define BK_TRY(call)                                                                               \
    do {                                                                                           \
        const bk_status tried = (call);                                                            \
        if (tried != BK_OK) return tried;                                                          \
    } while (0)

#endif
