#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *bk_status_text(bk_status status) {
    switch (status) {
    case BK_OK: return "no error";
    case BK_ERR_ARGUMENT: return "invalid argument";
    case BK_ERR_MEMORY: return "out of memory";
    case BK_ERR_INPUT: return "bad input";
    case BK_ERR_IO: return "cannot read or write a result";
    case BK_ERR_LIBRARY: return "a supporting library failed";
    case BK_ERR_CALLBACK: return "a callback of the model failed";
    }
    return "unknown status";
}

void bk_error_format(bk_error *error, const char *format, ...) {
    if (!error) return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void bk_error_format_at(bk_error *error, const char *file, int line, const char *format, ...) {
    if (!error) return;
    if (line > 0)
        bk_error_format(error, "%s:%d: ", file, line);
    else
        bk_error_format(error, "%s: ", file);
    const size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}
