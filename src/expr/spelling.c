#include "expr/spelling.h"

#include <stdio.h>
#include <stdlib.h>

int bk_scan_character(const char *text, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4) return 0;
    const int length = 2 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t value = bytes[0] & (0x7FU >> length);
    for (int i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) return 0;
        value = value << 6 | (bytes[i] & 0x3FU);
    }
    if (value < least[length] || value > 0x10FFFF || (value >= 0xD800 && value < 0xE000)) return 0;
    *code = value;
    return length;
}

int bk_scan_minus(const char *text) {
    uint32_t code = 0;
    const int length = bk_scan_character(text, &code);
    return code == '-' || code == 0x2212 || (code >= 0x2010 && code <= 0x2013) ? length : 0;
}

static bool is_letter(uint32_t code) {
    static const uint32_t ranges[][2] = {
        {'a', 'z'},        {'A', 'Z'},   {'_', '_'},
        {0xC0, 0xD6},      {0xD8, 0xF6}, {0xF8, 0x2AF}, /* accented Latin */
        {0x300, 0x36F},                                 /* combining accents */
        {0x388, 0x1FFF},                                /* Greek and other alphabets */
        {0x2080, 0x2089},                               /* subscript digits */
        {0x2090, 0x209C},                               /* subscript letters */
        {0x2100, 0x214F},                               /* script letters */
        {0x3041, 0xD7A3},                               /* East Asian scripts */
        {0x1D400, 0x1D7CB}                              /* mathematical alphabets */
    };
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        if (code >= ranges[i][0] && code <= ranges[i][1]) return true;
    return false;
}

int bk_scan_name(const char *text) {
    for (int at = 0;;) {
        uint32_t code = 0;
        const int length = bk_scan_character(text + at, &code);
        if (!length || !(is_letter(code) || (at > 0 && bk_is_digit(text[at])))) return at;
        at += length;
    }
}

static int scan_exponent(const char *text, long *exponent) {
    if (*text != 'e' && *text != 'E' && *text != 'd' && *text != 'D') return 0;
    const int minus = bk_scan_minus(text + 1);
    int at = 1 + (text[1] == '+' ? 1 : minus);
    if (!bk_is_digit(text[at])) return 0;
    long size = 0;
    for (; bk_is_digit(text[at]); at++)
        if (size < 100000000) size = 10 * size + (text[at] - '0');
    *exponent += minus ? -size : size;
    return at;
}

/* strtod gets the digits and a power of ten, because its decimal mark depends on the locale. */
int bk_scan_number(const char *text, double *value) {
    enum { KEPT_DIGITS = 80 };
    if (!bk_is_digit(text[*text == '.'])) return 0;
    char digits[KEPT_DIGITS + 32];
    int at = 0, count = 0;
    long exponent = 0;
    for (bool fraction = false;; at++) {
        const char c = text[at];
        if (bk_is_digit(c)) {
            exponent -= fraction;
            if (count == KEPT_DIGITS)
                exponent++;
            else if (count > 0 || c != '0')
                digits[count++] = c;
        } else if (c == '.' && !fraction) {
            fraction = true;
        } else if (c != '_' || !bk_is_digit(text[at - 1]) || !bk_is_digit(text[at + 1])) {
            break;
        }
    }
    at += scan_exponent(text + at, &exponent);
    snprintf(digits + count, sizeof digits - (size_t)count, "e%ld", exponent);
    *value = count ? strtod(digits, NULL) : 0;
    return at;
}

static int superscript_digit(uint32_t code) {
    if (code == 0xB9) return 1;
    if (code == 0xB2 || code == 0xB3) return (int)code - 0xB0;
    return code == 0x2070 || (code >= 0x2074 && code <= 0x2079) ? (int)code - 0x2070 : -1;
}

int bk_scan_superscript(const char *text, int *power) {
    uint32_t code = 0;
    const int first = bk_scan_character(text, &code), minus = code == 0x207B ? first : 0;
    int at = minus, size = 0;
    for (int digits = 0; digits < 3; digits++) {
        const int length = bk_scan_character(text + at, &code);
        if (!length || superscript_digit(code) < 0) break;
        size = 10 * size + superscript_digit(code);
        at += length;
    }
    if (at == minus) return 0;
    *power = minus ? -size : size;
    return at;
}

int bk_scan_times(const char *text) {
    uint32_t code = 0;
    const int length = bk_scan_character(text, &code);
    const bool cross = code == '*' || code == 0xD7 || code == 0x2217;
    return cross || code == 0xB7 || code == 0x22C5 ? length : 0;
}

int bk_excerpt_length(const char *text) {
    enum { LONGEST = 100 };
    int at = 0;
    while (at < LONGEST) {
        uint32_t code = 0;
        const int length = bk_scan_character(text + at, &code);
        if (!length || code < ' ') break;
        at += length;
    }
    return at;
}
