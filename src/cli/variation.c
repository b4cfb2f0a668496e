#include "variation.h"

#include "command.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

double split_quantity(const char *text, const char **unit) {
    char *end = NULL;
    const double number = strtod(text, &end);
    *unit = end + strspn(end, " ");
    const bool is_unit = !**unit || isalpha((unsigned char)**unit);
    return end > text && isfinite(number) && is_unit ? number : NAN;
}

const char *variation_value(const variation *v, int index) {
    return v->settings[index] + strlen(v->key) + 1;
}

static char *trim(char *text) {
    text += strspn(text, " ");
    for (size_t end = strlen(text); end && text[end - 1] == ' '; end--) text[end - 1] = '\0';
    return text;
}

/* Cuts off the text up to a mark outside brackets and quotes. *rest is NULL after the last part. */
static char *cut(char **rest, char mark) {
    char *start = *rest, *at = start, quote = 0;
    for (int depth = 0; *at && (*at != mark || depth > 0 || quote); at++) {
        if (quote ? *at == quote : *at == '"' || *at == '\'') quote = (char)(quote ? 0 : *at);
        if (!quote) depth += (strchr("([{", *at) != NULL) - (strchr(")]}", *at) != NULL);
    }
    *rest = *at ? at + 1 : NULL;
    *at = '\0';
    return trim(start);
}

static bk_status add_value(variation *v, const char *value, const char *unit, bk_error *error) {
    if (v->count == MOST_CASES)
        return MISUSE(error, "--vary %s has more values than the limit of %d", v->key, MOST_CASES);
    if (!(v->count & (v->count - 1))) { /* full at each power of two */
        char **grown = realloc(v->settings, sizeof *grown * (2 * (size_t)v->count + 1));
        if (!grown) return OUT_OF_MEMORY(error);
        v->settings = grown;
    }
    const size_t room = strlen(v->key) + strlen(value) + strlen(unit) + 3;
    char *setting = malloc(room);
    if (!setting) return OUT_OF_MEMORY(error);
    snprintf(setting, room, "%s=%s%s%s", v->key, value, *unit ? " " : "", unit);
    v->settings[v->count++] = setting;
    return BK_OK;
}

/* Fourteen digits of the larger end hide the rounding, so that 0.3 and 0 come out as that. */
static double value_between(double first, double last, double part, bool log) {
    if (log) return first * pow(last / first, part);
    const double value = first * (1 - part) + last * part;
    return fabs(value) < 1e-14 * fmax(fabs(first), fabs(last)) && part > 0 && part < 1 ? 0 : value;
}

static bk_status add_range(variation *v, char *item, bk_error *error) {
    const char *parts[4] = {"", "", "", ""}, *units[3];
    double numbers[3];
    for (int i = 0; i < 4 && item; i++) parts[i] = cut(&item, ':');
    for (int i = 0; i < 3; i++) numbers[i] = split_quantity(parts[i], &units[i]);
    const double first = numbers[0], last = numbers[1], count = numbers[2];
    const bool log = !strcmp(parts[3], "log");
    if (item || isnan(last) || !(count >= 2) || count != floor(count) || *units[2] ||
        (*parts[3] && !log))
        return MISUSE(error,
                      "--vary %s: a range is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with a "
                      "whole COUNT of 2 or more, as in '0.1 N:1 N:10'",
                      v->key);
    if (*units[0] && *units[1] && strcmp(units[0], units[1]) != 0)
        return MISUSE(error, "--vary %s: the ends of a range need one unit, not '%s' and '%s'",
                      v->key, units[0], units[1]);
    if (log && !(last / first > 0 && isfinite(last / first)))
        return MISUSE(error, "--vary %s: a log range cannot reach or cross zero", v->key);
    bk_status status = BK_OK;
    for (int i = 0; i < count && status == BK_OK; i++) {
        char digits[32];
        snprintf(digits, sizeof digits, "%.14g", value_between(first, last, i / (count - 1), log));
        status = add_value(v, digits, units[!*units[0]], error);
    }
    return status;
}

/* A date with a time of day has colons too, but no quantity before the first. */
static bool is_range(char *item) {
    char *colon = strchr(item, ':');
    if (!colon) return false;
    const char *unit = NULL;
    *colon = '\0';
    const bool starts_with_quantity = !isnan(split_quantity(item, &unit));
    *colon = ':';
    return starts_with_quantity;
}

static void place_values(variation *v) {
    const char *first_unit = "", *unit = "";
    double low = INFINITY, high = -INFINITY;
    bool numeric = true;
    for (int i = 0; i < v->count; i++) {
        v->places[i] = split_quantity(variation_value(v, i), &unit);
        if (i == 0) first_unit = unit;
        numeric &= !isnan(v->places[i]) && !strcmp(unit, first_unit);
        low = fmin(low, v->places[i]);
        high = fmax(high, v->places[i]);
    }
    for (int i = 0; i < v->count; i++)
        v->places[i] =
            numeric && high > low ? (v->places[i] - low) / (high - low) : i / fmax(v->count - 1, 1);
}

bk_status variation_read(const char *text, variation *out, bk_error *error) {
    *out = (variation){.key = strdup(text + strspn(text, " "))};
    if (!out->key) return OUT_OF_MEMORY(error);
    char *rest = out->key;
    if (!*cut(&rest, '=') || !rest)
        return MISUSE(error, "--vary needs KEY=A,B,C or KEY=FIRST:LAST:COUNT, not '%s'", text);
    while (rest) {
        char *item = cut(&rest, ',');
        if (!*item) return MISUSE(error, "--vary %s has an empty value", out->key);
        const bk_status status =
            is_range(item) ? add_range(out, item, error) : add_value(out, item, "", error);
        if (status != BK_OK) return status;
    }
    out->places = calloc((size_t)out->count + 1, sizeof *out->places);
    if (!out->places) return OUT_OF_MEMORY(error);
    place_values(out);
    return BK_OK;
}

void variation_free(variation *v) {
    for (int i = 0; i < v->count; i++) free(v->settings[i]);
    free(v->settings);
    free(v->places);
    free(v->key);
}
