/* Dates as people and other programs write them. Each `take` moves *at only where it succeeds. */
#include "astro/epoch.h"
#include "expr/spelling.h"

#include <ctype.h>
#include <erfa.h>
#include <erfam.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static const char unreadable[] = "is not a UTC date such as 2030-01-31T12:00:00Z";
static const char impossible[] = "is not a UTC date: the calendar has no such day or time";

typedef enum { UTC, TAI, TT } time_scale;

typedef struct {
    int year, month, day, weekday; /* Monday is 1, and 0 is none */
    int hour, minute, ahead;       /* the last is the zone's lead on UTC in minutes */
    double second;
    time_scale scale;
} moment;

static const char *skip(const char *at, const char *marks) { return at + strspn(at, marks); }

static int count_digits(const char *at) { return (int)strspn(at, "0123456789"); }

static bool take_digits(const char **at, int count, int *value) {
    if (count < 1 || count_digits(*at) < count) return false;
    for (*value = 0; count > 0; count--) *value = 10 * *value + (*(*at)++ - '0');
    return true;
}

/* A whole word among those that NULL ends, or its first `least` letters or more. Gives its place
 * from 1, or 0. */
static int take_word(const char **at, const char *const *words, size_t least) {
    size_t length = 0;
    while (isalpha((unsigned char)(*at)[length])) length++;
    for (int i = 0; length && words[i]; i++) {
        if (strncasecmp(*at, words[i], length) != 0 || (words[i][length] && length < least))
            continue;
        *at += length;
        return i + 1;
    }
    return 0;
}

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})
enum { WHOLE = 99 };

/* One of the three parts of a date. A month's name has no digits. */
typedef struct {
    int value, digits;
} part;

static bool take_part(const char **at, part *out) {
    const char *next = *at;
    for (int length = 1; length; next += length)
        length = *next && strchr(" ./,", *next) ? 1 : bk_scan_minus(next);
    out->digits = count_digits(next);
    if (out->digits > 4) return false;
    if (take_digits(&next, out->digits, &out->value))
        take_word(&next, WORDS("st", "nd", "rd", "th"), WHOLE);
    else
        out->value = take_word(&next,
                               WORDS("january", "february", "march", "april", "may", "june", "july",
                                     "august", "september", "october", "november", "december"),
                               3);
    if (!out->digits && !out->value) return false;
    *at = next;
    return true;
}

static const char *set_day_of_year(moment *m, int year, int day) {
    double start = 0, days = 0, fraction = 0;
    if (eraCal2jd(year, 1, 1, &start, &days) != 0) return impossible;
    eraJd2cal(start, days + day - 1, &m->year, &m->month, &m->day, &fraction);
    return m->year == year ? NULL : impossible;
}

static const char *arrange(const part p[3], moment *m) {
    const bool year_first = p[0].digits == 4;
    const part *pair = p + year_first;
    if (pair[0].digits > 2 || pair[1].digits > 2 || pair[0].digits + pair[1].digits == 0)
        return unreadable;
    if (!year_first && p[2].digits != 4) return "needs a year of four digits, first or last";
    bool day_first = pair[1].digits == 0;
    if (!year_first && pair[0].digits && pair[1].digits) {
        if (pair[0].value <= 12 && pair[1].value <= 12 && pair[0].value != pair[1].value)
            return "may have the day or the month first; write it as 2030-01-31, or name the month";
        day_first = pair[0].value > 12;
    }
    m->year = p[year_first ? 0 : 2].value;
    m->month = pair[day_first].value;
    m->day = pair[!day_first].value;
    return NULL;
}

static const char *take_date(const char **at, moment *m) {
    m->weekday = take_word(
        at, WORDS("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), 3);
    if (count_digits(*at) == 8) {
        take_digits(at, 4, &m->year);
        take_digits(at, 2, &m->month);
        take_digits(at, 2, &m->day);
        return NULL;
    }
    part p[3];
    if (bk_scan_minus(*at) || !take_part(at, &p[0]) || !take_part(at, &p[1])) return unreadable;
    if (p[0].digits == 4 && p[1].digits == 3) return set_day_of_year(m, p[0].value, p[1].value);
    return take_part(at, &p[2]) && **at != ':' ? arrange(p, m) : unreadable;
}

/* Two digits, after a colon unless the clock is `packed` as in 0630. */
static bool take_sixtieths(const char **at, bool packed, int *value) {
    if (!packed && **at != ':') return false;
    const char *next = *at + !packed;
    if (!take_digits(&next, 2, value)) return false;
    *at = next;
    return true;
}

/* Passes where there is no time of day. */
static bool take_clock(const char **at, moment *m) {
    const char *next = skip(*at, " ,");
    const bool marked = next == *at && (*next == 'T' || *next == 't');
    next += marked;
    const int digits = count_digits(next);
    if (next == *at || !digits) return true;
    const bool packed = marked && digits > 2;
    int second = 0;
    if (digits > 2 && !packed) return false;
    take_digits(&next, packed ? 2 : digits, &m->hour);
    const bool has_minutes = take_sixtieths(&next, packed, &m->minute);
    if (take_sixtieths(&next, packed, &second) && *next == '.')
        next += bk_scan_number(next, &m->second);
    if (!(m->second <= 1)) return false; /* it had an exponent */
    m->second += second;
    *at = skip(next, " ");
    const int half = take_word(at, WORDS("am", "pm"), WHOLE);
    if (!half) return has_minutes || marked;
    if (m->hour < 1 || m->hour > 12) return false;
    m->hour = m->hour % 12 + 12 * (half - 1);
    return true;
}

static time_scale take_scale(const char **at) {
    *at = skip(*at, " ");
    const int word = take_word(at, WORDS("TAI", "TT", "TDB", "UTC", "UTCG", "GMT", "Z"), WHOLE);
    return word == 1 ? TAI : word == 2 || word == 3 ? TT : UTC;
}

/* The rest of the text: nothing, or an offset such as +05:30 or -0800. */
static bool take_offset(const char *at, moment *m) {
    at = skip(at, " ");
    const int minus = bk_scan_minus(at);
    if (!minus && *at != '+') return !*at;
    at += minus ? minus : 1;
    int hours = 0, minutes = 0;
    if (!take_digits(&at, count_digits(at) == 1 ? 1 : 2, &hours)) return false;
    take_sixtieths(&at, *at != ':', &minutes);
    m->ahead = (minus ? -1 : 1) * (60 * hours + minutes);
    return !*at && hours < 24 && minutes < 60 && m->scale == UTC;
}

static const char *to_terrestrial(time_scale scale, double day, double fraction, bk_epoch *epoch) {
    if (scale == UTC && eraUtctai(day, fraction, &day, &fraction) < 0) return impossible;
    if (scale != TT) eraTaitt(day, fraction, &day, &fraction);
    *epoch = (bk_epoch){day, fraction};
    return NULL;
}

static const char *convert(moment m, bk_epoch *epoch) {
    double start = 0, days = 0, fraction = 0;
    if (m.hour > 23 || m.minute > 59 || eraCal2jd(m.year, m.month, m.day, &start, &days) != 0)
        return impossible;
    /* Modified Julian day 0 was a Wednesday. */
    if (m.weekday && fmod(days + 3 - m.weekday, 7) != 0) return "falls on another day of the week";
    const int minutes = 60 * m.hour + m.minute - m.ahead + 1440, day_shift = minutes / 1440 - 1;
    eraJd2cal(start, days + day_shift, &m.year, &m.month, &m.day, &fraction);
    /* Status 1 only warns that the leap seconds of that year are not known. */
    const int status = eraDtf2d(m.scale == UTC ? "UTC" : "TT", m.year, m.month, m.day,
                                minutes % 1440 / 60, minutes % 60, m.second, &days, &fraction);
    return status < 0 || status > 1 ? impossible : to_terrestrial(m.scale, days, fraction, epoch);
}

static const char *read_day_number(const char *at, double origin, bk_epoch *epoch) {
    double days = 0;
    at = skip(at, " ");
    const int length = bk_scan_number(at, &days);
    at += length;
    const time_scale scale = take_scale(&at);
    if (!length || *at) return unreadable;
    if (origin + days < 2e6 || origin + days > 3e6) return "lies outside the years 1000 to 3000";
    return to_terrestrial(scale, origin + floor(days), days - floor(days), epoch);
}

const char *bk_epoch_parse(const char *text, bk_epoch *epoch) {
    if (!strcasecmp(text, "J2000") || !strcasecmp(text, "J2000.0"))
        return to_terrestrial(TT, ERFA_DJ00, 0, epoch);
    const int count = take_word(&text, WORDS("JD", "MJD"), WHOLE);
    if (count) return read_day_number(text, count == 2 ? ERFA_DJM0 : 0, epoch);
    double number = 0;
    if (*text && !text[bk_scan_number(text, &number)] && number > 9999 && count_digits(text) != 8)
        return "is a bare number; write JD or MJD before a count of days";
    moment m = {0};
    const char *fault = take_date(&text, &m);
    if (fault) return fault;
    const char *clock = text;
    if (!take_clock(&text, &m)) return unreadable;
    const bool has_clock = text != clock;
    m.scale = take_scale(&text);
    /* Straight after a date, "-06:00" is more likely a time of day than a zone. */
    if (!has_clock && bk_scan_minus(clock)) return unreadable;
    return take_offset(text, &m) ? convert(m, epoch) : unreadable;
}
