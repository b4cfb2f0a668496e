/* printf's exact arithmetic would take most of the time of writing a large table. Seventeen digits
 * leave 5e-18 to spare in relative terms, and a 64-bit significand needs less than that. */
#include "io/text/decimal.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DIGITS = 17 };

/* Each gives the digits of d.dddd * 10^exponent for a positive finite x, and returns the exponent.
 */
#if LDBL_MANT_DIG >= 64 && LDBL_MAX_10_EXP > 400

/* x * 10^power with at most 13 roundings, so to 1e-18. */
static long double scale(long double x, int power) {
    enum { MOST = 27 }; /* the last power of ten that is exact */
    static const long double ten_to[MOST + 1] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,
                                                 1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                                 1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L,
                                                 1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
    for (; power > MOST; power -= MOST) x *= ten_to[MOST];
    for (; power < -MOST; power += MOST) x /= ten_to[MOST];
    return power >= 0 ? x * ten_to[power] : x / ten_to[-power];
}

/* The integer nearest to `scaled`; or a multiple of 100 or 10, if one is within `reach`. */
static int64_t round_within(long double scaled, double reach) {
    const int64_t nearest = llrintl(scaled);
    const double rest = (double)(scaled - (long double)nearest);
    const int64_t hundreds = (nearest + 50) / 100 * 100, tens = (nearest + 5) / 10 * 10;
    if (fabs((double)(nearest - hundreds) + rest) < reach) return hundreds;
    return fabs((double)(nearest - tens) + rest) < reach ? tens : nearest;
}

static void print_eight(uint32_t number, char *digits) {
    for (int i = 6; i >= 0; i -= 2, number /= 100) {
        digits[i] = (char)('0' + number % 100 / 10);
        digits[i + 1] = (char)('0' + number % 10);
    }
}

static int find_digits(double x, char digits[DIGITS]) {
    int exponent = (int)floor(ilogb(x) * 0.30102999566398120); /* right, or one too low */
    long double scaled = scale(x, DIGITS - 1 - exponent);
    if (scaled >= 1e17L) scaled = scale(x, DIGITS - 1 - ++exponent);
    /* Whatever is nearer than half the gap to the next double reads back as x. */
    const double reach = (double)scaled * ((x - nextafter(x, 0)) / x / 2 - 1e-18);
    int64_t number = round_within(scaled, reach);
    if (number >= INT64_C(100000000000000000)) {
        number /= 10;
        exponent++;
    }
    digits[0] = (char)('0' + number / INT64_C(10000000000000000));
    print_eight((uint32_t)(number / 100000000 % 100000000), digits + 1);
    print_eight((uint32_t)(number % 100000000), digits + 9);
    return exponent;
}

#else

static int find_digits(double x, char digits[DIGITS]) {
    char text[2 * BK_DECIMAL_ROOM];
    snprintf(text, sizeof text, "%.16e", x);
    const char *exponent = strchr(text, 'e');
    digits[0] = text[0];
    memcpy(digits + 1, exponent - (DIGITS - 1), DIGITS - 1);
    return (int)strtol(exponent + 1, NULL, 10);
}

#endif

static char *copy(char *at, const char *text, int length) {
    memcpy(at, text, (size_t)length);
    return at + length;
}

static char *print_exponent(char *at, int exponent) {
    at = copy(at, exponent < 0 ? "e-" : "e+", 2);
    const int size = abs(exponent);
    if (size >= 100) *at++ = (char)('0' + size / 100);
    *at++ = (char)('0' + size / 10 % 10);
    *at++ = (char)('0' + size % 10);
    return at;
}

char *bk_print_decimal(char *at, double value) {
    if (isnan(value)) return copy(at, "nan", 3);
    if (value == 0) return copy(at, "0", 1);
    if (value < 0) *at++ = '-';
    if (isinf(value)) return copy(at, "inf", 3);
    char digits[DIGITS];
    const int exponent = find_digits(fabs(value), digits);
    int count = DIGITS;
    while (count > 1 && digits[count - 1] == '0') count--;
    if (exponent < 0 && exponent >= -4) return copy(copy(at, "0.000", 1 - exponent), digits, count);
    const int whole = exponent >= 0 && exponent < DIGITS - 1 ? exponent + 1 : 1;
    at = copy(at, digits, whole);
    if (count > whole) at = copy(copy(at, ".", 1), digits + whole, count - whole);
    return whole == exponent + 1 ? at : print_exponent(at, exponent);
}
