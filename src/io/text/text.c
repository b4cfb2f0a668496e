#include "io/text/text.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_BYTES = BK_MAX_FILE_MIB << 20 };
static const char replacement[] = "\xEF\xBF\xBD";

/* The encoding if it is UTF-16 or UTF-32, or else NULL. With no byte-order mark it shows in the
 * zero bytes of the first character. */
static const char *wide_encoding(const char *bytes, size_t size) {
    if (size < 4) return NULL;
    const bool little = memcmp(bytes, "\xFF\xFE", 2) == 0 || (bytes[0] && !bytes[1]);
    if (little) return bytes[2] || bytes[3] ? "UTF-16LE" : "UTF-32LE";
    if (!bytes[0] && !bytes[1]) return "UTF-32BE";
    return memcmp(bytes, "\xFE\xFF", 2) == 0 || !bytes[0] ? "UTF-16BE" : NULL;
}

/* Writes at most 3 * size bytes of UTF-8 at *out and moves it on. False where the input breaks. */
static bool convert(iconv_t converter, const char *bytes, size_t size, char **out) {
    char *in = (char *)bytes;
    size_t room = 3 * size;
    return iconv(converter, &in, &size, out, &room) != (size_t)-1;
}

static void append(char **out, const char *bytes, size_t size) {
    memmove(*out, bytes, size);
    *out += size;
}

/* Keeps what is UTF-8 and converts each other byte, since a file may hold both after a paste. */
static void convert_strays(iconv_t converter, const char *bytes, size_t size, char **out) {
    for (size_t at = 0; at < size;) {
        char next[5] = {0};
        memcpy(next, bytes + at, size - at < 4 ? size - at : 4);
        uint32_t code = 0;
        const size_t length = (size_t)bk_scan_character(next, &code);
        if (length)
            append(out, next, length);
        else if (!convert(converter, next, 1, out))
            append(out, replacement, 3);
        at += length ? length : 1;
    }
}

/* What stands for a character, which is never longer, or NULL to keep it. */
static const char *plain_form(uint32_t code) {
    static const struct {
        uint32_t first, last;
        const char *form;
    } forms[] = {
        {'\r', '\r', "\n"},    {'\f', '\f', "\n"},    {0x1A, 0x1A, ""}, /* DOS's end of file */
        {0x85, 0x85, "\n"},    {0x80, 0x9F, "?"},     {0xA0, 0xA0, " "},     {0xAD, 0xAD, ""},
        {0xB5, 0xB5, "μ"},     {0x2000, 0x200A, " "}, {0x200B, 0x200F, ""},  {0x2028, 0x2029, "\n"},
        {0x202A, 0x202E, ""},  {0x202F, 0x202F, " "}, {0x205F, 0x205F, " "}, {0x2060, 0x2060, ""},
        {0x2126, 0x2126, "Ω"}, {0x2206, 0x2206, "Δ"}, {0x3000, 0x3000, " "}, {0xFEFF, 0xFEFF, ""},
        {0xFFFE, 0xFFFF, "?"},
    };
    if (code >= ' ' && code < 0x7F) return NULL;
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        if (code >= forms[i].first && code <= forms[i].last) return forms[i].form;
    return NULL;
}

static char *before_blanks(const char *text, char *end) {
    while (end > text && (end[-1] == ' ' || end[-1] == '\t')) end--;
    return end;
}

/* Tidies valid UTF-8 in place, and counts its lines. */
static bk_status tidy(const char *name, char *text, const char *end, int *line, bk_error *error) {
    char *out = text;
    for (const char *at = text; at < end;) {
        uint32_t code = 0;
        size_t length = (size_t)bk_scan_character(at, &code);
        if (code == '\r' && at[1] == '\r' && at[2] == '\n') length++; /* converted twice */
        if (code == '\r' && at[length] == '\n') length++;
        const char *form = code == '\n' ? "\n" : plain_form(code);
        if (!form && ((code < ' ' && code != '\t') || code == 0x7F))
            return BK_FAIL_AT(error, name, *line, "not a text file: it holds the byte 0x%02X",
                              code);
        if (form && *form == '\n') {
            out = before_blanks(text, out);
            ++*line;
        }
        append(&out, form ? form : at, form ? strlen(form) : length);
        at += length;
    }
    *before_blanks(text, out) = '\0';
    return BK_OK;
}

bk_status bk_text_decode(bk_arena *arena, const char *name, const char *bytes, size_t size,
                         char **text, bk_error *error) {
    if (size > MAX_BYTES)
        return BK_FAIL_AT(error, name, 0, "the file is larger than the limit of %d MiB",
                          BK_MAX_FILE_MIB);
    char *end = *text = BK_NEW(arena, char, 3 * size + 1);
    if (!end) return BK_FAIL_MEMORY(error);
    const char *wide = wide_encoding(bytes, size), *encoding = wide ? wide : "WINDOWS-1252";
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return BK_FAIL(error, BK_ERR_LIBRARY, "%s: iconv cannot read %s", name, encoding);
    bool whole = true;
    if (wide)
        whole = convert(converter, bytes, size, &end);
    else
        convert_strays(converter, bytes, size, &end);
    iconv_close(converter);
    int line = 1;
    BK_TRY(tidy(name, *text, end, &line, error));
    if (whole) return BK_OK;
    return BK_FAIL_AT(error, name, line, "not a text file: it starts as %s and breaks off", wide);
}

static bk_status fail_to_read(const char *path, bk_error *error) {
    char cause[128] = "";
    strerror_r(errno, cause, sizeof cause);
    return BK_FAIL_AT(error, path, 0, "cannot read the file: %s", cause);
}

bk_status bk_text_read(bk_arena *arena, const char *path, char **text, bk_error *error) {
    FILE *file = fopen(path, "rb");
    if (!file) return fail_to_read(path, error);
    char *bytes = malloc(MAX_BYTES + 1); /* pages that stay untouched cost nothing */
    bk_status status = bytes ? BK_OK : BK_FAIL_MEMORY(error);
    if (bytes) {
        const size_t size = fread(bytes, 1, MAX_BYTES + 1, file);
        status = ferror(file) ? fail_to_read(path, error)
                              : bk_text_decode(arena, path, bytes, size, text, error);
    }
    free(bytes);
    fclose(file);
    return status;
}
