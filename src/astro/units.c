#include "astro/units.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <string.h>

/* The powers are those of length, time, mass and angle. */
typedef struct {
    double size;
    int powers[4];
} measure;

static const struct {
    const char *name;
    measure is;
} units[] = {
    {"m", {1e-3, {1, 0, 0, 0}}},        {"km", {1, {1, 0, 0, 0}}},
    {"au", {BK_AU, {1, 0, 0, 0}}},      {"AU", {BK_AU, {1, 0, 0, 0}}},
    {"s", {1, {0, 1, 0, 0}}},           {"min", {60, {0, 1, 0, 0}}},
    {"h", {3600, {0, 1, 0, 0}}},        {"d", {BK_DAY, {0, 1, 0, 0}}},
    {"day", {BK_DAY, {0, 1, 0, 0}}},    {"days", {BK_DAY, {0, 1, 0, 0}}},
    {"kg", {1, {0, 0, 1, 0}}},          {"yr", {365.25 * BK_DAY, {0, 1, 0, 0}}},
    {"N", {1e-3, {1, -2, 1, 0}}},       {"mN", {1e-6, {1, -2, 1, 0}}},
    {"uN", {1e-9, {1, -2, 1, 0}}},      {"kN", {1, {1, -2, 1, 0}}},
    {"deg", {BK_DEGREE, {0, 0, 0, 1}}}, {"°", {BK_DEGREE, {0, 0, 0, 1}}},
    {"rad", {1, {0, 0, 0, 1}}},
};

static const struct {
    const char *name, *examples;
    int powers[4];
} dimensions[] = {
    [BK_PURE] = {"a plain number", "", {0, 0, 0, 0}},
    [BK_LENGTH] = {"a length", "m, km or au", {1, 0, 0, 0}},
    [BK_TIME] = {"a time", "s, min, h, d or yr", {0, 1, 0, 0}},
    [BK_MASS] = {"a mass", "kg", {0, 0, 1, 0}},
    [BK_ANGLE] = {"an angle", "deg or rad", {0, 0, 0, 1}},
    [BK_SPEED] = {"a speed", "m/s or km/s", {1, -1, 0, 0}},
    [BK_FORCE] = {"a force", "N or mN", {1, -2, 1, 0}},
    [BK_GRAVITY] = {"a gravitational parameter", "km^3/s^2 or m^3/s^2", {3, -2, 0, 0}},
};

static const char *skip_blanks(const char *at) { return at + strspn(at, " \t"); }

/* "^3", "**-2" or nothing. */
static const char *read_power(const char *at, int *power) {
    *power = 1;
    const char *digit = at + (*at == '^' ? 1 : strncmp(at, "**", 2) == 0 ? 2 : 0);
    if (digit == at) return at;
    const int minus = bk_scan_minus(digit);
    if (!bk_is_digit(digit[minus])) return at;
    *power = (digit[minus] - '0') * (minus ? -1 : 1);
    return digit + minus + 1;
}

/* Multiplies by each factor of the text. Returns NULL, or the place that it cannot read. */
static const char *read_units(const char *at, measure *total) {
    for (int factors = 0; *at; factors++) {
        if (factors > 16) return at;
        const int sign = *at == '/' ? -1 : 1;
        const char *name = skip_blanks(at + (factors && (*at == '/' || *at == '*')));
        const size_t length = strcspn(name, " \t*/^");
        const measure *unit = NULL;
        for (size_t u = 0; u < sizeof units / sizeof *units; u++)
            if (strlen(units[u].name) == length && !strncmp(units[u].name, name, length))
                unit = &units[u].is;
        if (!unit) return *name ? name : at;
        int power = 1;
        at = skip_blanks(read_power(name + length, &power));
        total->size *= pow(unit->size, sign * power);
        for (int k = 0; k < 4; k++) total->powers[k] += sign * power * unit->powers[k];
    }
    return NULL;
}

bk_status bk_quantity_read(const char *text, bk_dimension dimension, double *value,
                           bk_error *error) {
    const char *name = dimensions[dimension].name, *examples = dimensions[dimension].examples;
    const int minus = bk_scan_minus(text), sign_length = minus ? minus : *text == '+';
    measure total = {0};
    const int digits = bk_scan_number(text + sign_length, &total.size);
    if (!digits)
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' is not %s%s%s", BK_EXCERPT(text), name,
                       *examples ? "; write a number and then " : "", examples);
    const char *unit = skip_blanks(text + sign_length + digits);
    if (dimension == BK_PURE && *unit)
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' must be a plain number, with no unit",
                       BK_EXCERPT(text));
    if (dimension != BK_PURE && !*unit)
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' has no unit; %s needs %s", BK_EXCERPT(text),
                       name, examples);
    const char *unknown = read_units(unit, &total);
    if (unknown)
        return BK_FAIL(error, BK_ERR_INPUT, "unknown unit '%.*s'; %s needs %s", BK_EXCERPT(unknown),
                       name, examples);
    if (memcmp(total.powers, dimensions[dimension].powers, sizeof total.powers) != 0)
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' is the wrong unit; %s needs %s",
                       BK_EXCERPT(unit), name, examples);
    if (!(total.size < 1e30) || (total.size != 0 && total.size < 1e-30))
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' is out of range", BK_EXCERPT(text));
    *value = minus ? -total.size : total.size;
    return BK_OK;
}
