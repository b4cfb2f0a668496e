#include "astro/units.h"

#include "base/error.h"
#include "expr/spelling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The powers are those of length, time, mass and angle. */
typedef struct {
    double size;
    int powers[4];
} measure;

#define POUND 0.45359237

/* Case is free, except in mN, mm and mg, where a capital M would mean mega.
 * A word of three letters or more may take a plural s. Months and tons have no one size. */
static const struct {
    const char *names[7];
    measure is;
} units[] = {
    {{"mm"}, {1e-6, {1, 0, 0, 0}}},
    {{"cm"}, {1e-5, {1, 0, 0, 0}}},
    {{"m", "metre", "meter"}, {1e-3, {1, 0, 0, 0}}},
    {{"km", "kilometre", "kilometer"}, {1, {1, 0, 0, 0}}},
    {{"au"}, {BK_AU, {1, 0, 0, 0}}},
    {{"ft", "foot", "feet"}, {0.3048e-3, {1, 0, 0, 0}}},
    {{"nmi"}, {1.852, {1, 0, 0, 0}}},
    {{"s", "sec", "second"}, {1, {0, 1, 0, 0}}},
    {{"min", "minute"}, {60, {0, 1, 0, 0}}},
    {{"h", "hr", "hrs", "hour"}, {3600, {0, 1, 0, 0}}},
    {{"d", "day"}, {BK_DAY, {0, 1, 0, 0}}},
    {{"week"}, {7 * BK_DAY, {0, 1, 0, 0}}},
    {{"yr", "y", "yrs", "year"}, {365.25 * BK_DAY, {0, 1, 0, 0}}},
    {{"mg", "milligram"}, {1e-6, {0, 0, 1, 0}}},
    {{"g", "gram"}, {1e-3, {0, 0, 1, 0}}},
    {{"kg", "kgs", "kilogram"}, {1, {0, 0, 1, 0}}},
    {{"t", "tonne"}, {1e3, {0, 0, 1, 0}}},
    {{"lb", "lbs", "lbm"}, {POUND, {0, 0, 1, 0}}},
    {{"uN", "μN", "micronewton"}, {1e-9, {1, -2, 1, 0}}},
    {{"mN", "millinewton"}, {1e-6, {1, -2, 1, 0}}},
    {{"N", "newton"}, {1e-3, {1, -2, 1, 0}}},
    {{"kN", "kilonewton"}, {1, {1, -2, 1, 0}}},
    {{"lbf"}, {POUND * BK_STANDARD_GRAVITY, {1, -2, 1, 0}}},
    {{"W", "watt"}, {BK_WATT, {2, -3, 1, 0}}},
    {{"kW", "kilowatt"}, {1e3 * BK_WATT, {2, -3, 1, 0}}},
    {{"deg", "degree", "°", "º", "˚", "◦", "∘"}, {BK_DEGREE, {0, 0, 0, 1}}},
    {{"rad", "radian"}, {1, {0, 0, 0, 1}}},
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
    [BK_AREA] = {"an area", "m^2", {2, 0, 0, 0}},
    [BK_DENSITY] = {"a density", "kg/m^3", {-3, 0, 1, 0}},
    [BK_POWER] = {"a power", "W or kW", {2, -3, 1, 0}},
    [BK_MASS_FLOW] = {"a flow of mass", "mg/s or kg/s", {0, -1, 1, 0}},
    [BK_SQUARED_SPEED] = {"a squared speed", "km^2/s^2", {2, -2, 0, 0}},
};

static const char *skip_blanks(const char *at) { return at + strspn(at, " \t"); }

static bool spells(const char *text, size_t length, const char *name) {
    if (!name) return false;
    const size_t own = strlen(name);
    if (own == 2 && *name == 'm') return length == own && !strncmp(text, name, own);
    const bool plural = own >= 3 && length == own + 1 && (text[own] | 0x20) == 's';
    return (length == own || plural) && !strncasecmp(text, name, own);
}

static const measure *find_unit(const char *text, size_t length) {
    for (size_t u = 0; u < sizeof units / sizeof *units; u++)
        for (size_t n = 0; n < sizeof units->names / sizeof *units->names; n++)
            if (spells(text, length, units[u].names[n])) return &units[u].is;
    return NULL;
}

/* "^3", "**-2", "^(-2)", "3", "-1" or "³". Returns the length, which is 0 where there is none. */
static int scan_power(const char *text, int *power) {
    const int raised = bk_scan_superscript(text, power);
    if (raised) return raised;
    int at = *text == '^' ? 1 : strncmp(text, "**", 2) == 0 ? 2 : 0;
    const bool enclosed = at && text[at] == '(';
    at += enclosed;
    const int minus = bk_scan_minus(text + at);
    at += minus;
    const int digits = (int)strspn(text + at, "0123456789");
    if (digits < 1 || digits > 2 || (enclosed && text[at + digits] != ')')) return 0;
    *power = (int)strtol(text + at, NULL, 10) * (minus ? -1 : 1);
    return at + digits + enclosed;
}

static size_t name_length(const char *text) {
    size_t at = 0;
    int power = 0;
    while (!strchr(" \t/^])", text[at]) && !bk_scan_times(text + at) &&
           !scan_power(text + at, &power))
        at++;
    return at;
}

/* Multiplies by each factor of the text, which may stand in brackets. Returns NULL, or the place
 * that it cannot read. */
static const char *read_units(const char *text, measure *total) {
    const char *ending = *text == '[' ? "]" : *text == '(' ? ")" : "";
    const char *at = text + strlen(ending);
    for (int factors = 0; strcmp(at, ending) != 0; factors++) {
        if (factors > 16 || !*at) return text;
        const int sign = *at == '/' ? -1 : 1;
        const char *name = skip_blanks(at + (!factors ? 0 : sign < 0 ? 1 : bk_scan_times(at)));
        const size_t length = name_length(name);
        const measure *unit = find_unit(name, length);
        if (!unit) return *name ? name : at;
        int power = 1;
        at = skip_blanks(name + length + scan_power(name + length, &power));
        total->size *= pow(unit->size, sign * power);
        for (int k = 0; k < 4; k++) total->powers[k] += sign * power * unit->powers[k];
    }
    return NULL;
}

/* A number whose thousands may stand apart, as in 42 164.2. */
static int scan_grouped(const char *text, double *value) {
    char joined[64];
    size_t at = strspn(text, "0123456789"), used = at;
    if (at < 1 || at > 3 || *text == '0') return bk_scan_number(text, value);
    memcpy(joined, text, at);
    for (; used < 24 && text[at] == ' ' && strspn(text + at + 1, "0123456789") == 3; at += 4) {
        memcpy(joined + used, text + at + 1, 3);
        used += 3;
    }
    if (at == used) return bk_scan_number(text, value);
    snprintf(joined + used, sizeof joined - used, "%s", text + at);
    return bk_scan_number(joined, value) + (int)(at - used);
}

/* The same, and then perhaps "× 10^5" or "x10⁵". */
static int scan_size(const char *text, double *value) {
    const int length = scan_grouped(text, value);
    const char *times = skip_blanks(text + length);
    const int sign = *times == 'x' ? 1 : bk_scan_times(times);
    const char *ten = skip_blanks(times + sign);
    /* A copy from a paper may have lowered the power, and "x 105" is not to be trusted. */
    if (!length || !sign || strncmp(ten, "10", 2) != 0 || bk_is_digit(ten[2])) return length;
    int power = 0;
    const int raised = scan_power(ten + 2, &power);
    if (!raised) return length;
    *value = power < 0 ? *value / pow(10, -power) : *value * pow(10, power);
    return (int)(ten + 2 + raised - text);
}

/* What is wrong with a number of that length that the grammar would let pass, or NULL. */
static const char *find_doubt(const char *number, int length, bk_dimension dimension) {
    if (number[length] == ',' && bk_is_digit(number[length + 1]))
        return "has a comma, which may mark decimals or thousands; write 1500 or 1.5";
    const size_t letter = strcspn(number, "dD");
    if (dimension == BK_TIME && letter < (size_t)length && bk_is_digit(number[letter + 1]) &&
        number[length] && number[length] != ' ')
        return "may be days and more, or a power of ten; write one number and one unit";
    return NULL;
}

bk_status bk_quantity_read(const char *text, bk_dimension dimension, double *value,
                           bk_error *error) {
    const char *name = dimensions[dimension].name, *examples = dimensions[dimension].examples;
    const int minus = bk_scan_minus(text), sign_length = minus ? minus : *text == '+';
    measure total = {0};
    const int digits = scan_size(text + sign_length, &total.size);
    if (!digits)
        return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' is not %s%s%s", BK_EXCERPT(text), name,
                       *examples ? "; write a number and then " : "", examples);
    const char *doubt = find_doubt(text + sign_length, digits, dimension);
    if (doubt) return BK_FAIL(error, BK_ERR_INPUT, "'%.*s' %s", BK_EXCERPT(text), doubt);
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
