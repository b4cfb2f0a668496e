/* A departure from a two-line element set, or from a CCSDS Orbit Parameter Message. */
#include "astro/frames.h"
#include "base/error.h"
#include "expr/spelling.h"
#include "io/transfer_file/read.h"
#include "io/yaml/attached.h"

#include <erfa.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { TLE_LENGTH = 69 };

static void depart_from(bk_transfer *transfer, const double icrf[6], bk_epoch epoch) {
    transfer->from.kind = BK_CARTESIAN;
    memcpy(transfer->from.given, icrf, sizeof transfer->from.given);
    for (int part = 0; part < 6; part += 3)
        bk_body_from_icrf(&transfer->body, transfer->from.given + part);
    transfer->epoch = epoch;
    transfer->dated = true;
}

static bk_status check_line(bk_keys end, const bk_yaml *node, int number) {
    BK_TRY(bk_yaml_expect(end.document, node, BK_YAML_SCALAR, "transfer.from.tle"));
    const char *line = node->text;
    if (strlen(line) != TLE_LENGTH || *line != '0' + number)
        return BK_FAIL_IN(end.document, node,
                          "%s.tle: line %d must start with %d and have %d characters, with all its "
                          "blanks; it has %zu",
                          end.path, number, number, TLE_LENGTH, strlen(line));
    int sum = 0;
    for (int i = 0; i < TLE_LENGTH - 1; i++)
        sum += bk_is_digit(line[i]) ? line[i] - '0' : line[i] == '-';
    if (line[TLE_LENGTH - 1] == '0' + sum % 10) return BK_OK;
    return BK_FAIL_IN(end.document, node, "%s.tle: line %d fails its checksum, which would be %d",
                      end.path, number, sum % 10);
}

/* Columns 19 to 32 hold the year, from 1957, and the day of the year in UTC. */
static bool epoch_of_tle(const char *line, bk_epoch *epoch) {
    const char *day_text = line + 20 + strspn(line + 20, " ");
    double day = 0, origin = 0, first = 0;
    if (!bk_is_digit(line[18]) || !bk_is_digit(line[19]) || !bk_scan_number(day_text, &day) ||
        day >= 367)
        return false;
    const int year = 10 * (line[18] - '0') + line[19] - '0';
    eraCal2jd(year + (year < 57 ? 2000 : 1900), 1, 1, &origin, &first);
    eraUtctai(origin + first + floor(day) - 1, day - floor(day), &epoch->day, &epoch->fraction);
    eraTaitt(epoch->day, epoch->fraction, &epoch->day, &epoch->fraction);
    return true;
}

bk_status bk_read_tle(bk_keys end, bk_transfer *transfer) {
    const bk_yaml *list = bk_yaml_get(end.map, "tle");
    if (list->kind != BK_YAML_LIST || list->count != 2)
        return BK_FAIL_IN(end.document, list, "%s.tle: give [LINE1, LINE2], with no name line",
                          end.path);
    if (transfer->body.id != BK_EARTH)
        return BK_FAIL_IN(end.document, list, "%s.tle needs the body earth", end.path);
    for (int i = 0; i < 2; i++) BK_TRY(check_line(end, list->entries[i].value, i + 1));
    const char *first = list->entries[0].value->text, *second = list->entries[1].value->text;
    if (strncmp(first + 2, second + 2, 5) != 0)
        return BK_FAIL_IN(end.document, list,
                          "%s.tle: the lines are of two satellites, %.5s and %.5s", end.path,
                          first + 2, second + 2);
    bk_epoch epoch;
    bk_error cause;
    double state[6];
    if (!epoch_of_tle(first, &epoch))
        return BK_FAIL_IN(end.document, list, "%s.tle: columns 19 to 32 of line 1 hold no date",
                          end.path);
    if (bk_spice_sgp4(first, second, state, &cause) != BK_OK)
        return BK_FAIL_IN(end.document, list, "%s.tle: %s", end.path, cause.message);
    bk_teme_to_icrf(epoch, state);
    depart_from(transfer, state, epoch);
    return BK_OK;
}

enum { CENTRE = 6, FRAME, TIME_SYSTEM, EPOCH, KEYS, VALUE_ROOM = 80 };
static const char *const opm_keys[KEYS] = {
    "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "EPOCH"};

typedef struct {
    const char *file;
    bk_error *error;
    char values[KEYS][VALUE_ROOM];
    int lines[KEYS];
} message;

#define FAIL_KEY(m, key, format, ...)                                                              \
    BK_FAIL_AT((m)->error, (m)->file, (m)->lines[key], "%s: " format, opm_keys[key], __VA_ARGS__)

static bk_status take_line(message *m, const char *text, int line) {
    const size_t length = strcspn(text, " \t=\n");
    const char *equals = text + length + strspn(text + length, " \t");
    if (*equals != '=') return BK_OK;
    if (!strncasecmp(text, "MAN_", 4))
        return BK_FAIL_AT(m->error, m->file, line,
                          "the message plans a manoeuvre; give the state after it");
    const char *value = equals + 1 + strspn(equals + 1, " \t");
    for (int k = 0; k < KEYS; k++) {
        if (length != strlen(opm_keys[k]) || strncasecmp(text, opm_keys[k], length) != 0) continue;
        if (m->lines[k])
            return BK_FAIL_AT(m->error, m->file, line, "%s is given twice", opm_keys[k]);
        m->lines[k] = line;
        if (snprintf(m->values[k], VALUE_ROOM, "%.*s", (int)strcspn(value, "\n"), value) >=
            VALUE_ROOM)
            return FAIL_KEY(m, k, "%s", "the value is too long");
    }
    return BK_OK;
}

static bk_status take_keys(message *m, const char *text) {
    const char first = text[strspn(text, " \t\n")];
    if (!first) return BK_FAIL_AT(m->error, m->file, 1, "the file is empty");
    if (first == '<')
        return BK_FAIL_AT(m->error, m->file, 1,
                          "this is XML; give the message as KEY = VALUE lines");
    for (int line = 1; text; line++) {
        BK_TRY(take_line(m, text + strspn(text, " \t"), line));
        text = strchr(text, '\n');
        if (text) text++;
    }
    for (int k = 0; k < KEYS; k++)
        if (!m->lines[k]) return BK_FAIL_AT(m->error, m->file, 1, "%s is missing", opm_keys[k]);
    return BK_OK;
}

/* GPS time runs 19 s behind TAI. */
static bk_status epoch_of_opm(const message *m, bk_epoch *epoch) {
    const char *system = m->values[TIME_SYSTEM], *date = m->values[EPOCH];
    const bool is_gps = !strcasecmp(system, "GPS");
    char text[2 * VALUE_ROOM + 1];
    if (!is_gps && strcasecmp(system, "UTC") != 0 && strcasecmp(system, "TAI") != 0 &&
        strcasecmp(system, "TT") != 0 && strcasecmp(system, "TDB") != 0)
        return FAIL_KEY(m, TIME_SYSTEM, "'%s' is not one of UTC, TAI, TT, TDB, GPS", system);
    snprintf(text, sizeof text, "%.*s %s", (int)strcspn(date, "Z"), date, is_gps ? "TAI" : system);
    const char *fault = bk_epoch_parse(text, epoch);
    if (fault) return FAIL_KEY(m, EPOCH, "'%s' %s", date, fault);
    if (is_gps) epoch->fraction += 19 / BK_DAY;
    return BK_OK;
}

static bk_status state_of_opm(const message *m, bk_epoch epoch, double state[6]) {
    for (int k = 0; k < 6; k++) {
        bk_error cause;
        if (bk_quantity_read(m->values[k], BK_PURE, &state[k], NULL) != BK_OK &&
            bk_quantity_read(m->values[k], k < 3 ? BK_LENGTH : BK_SPEED, &state[k], &cause) !=
                BK_OK)
            return FAIL_KEY(m, k, "%s", cause.message);
    }
    const char *frame = m->values[FRAME];
    if (!strcasecmp(frame, "EME2000") || !strcasecmp(frame, "J2000"))
        bk_eme2000_to_icrf(state);
    else if (!strcasecmp(frame, "TEME"))
        bk_teme_to_icrf(epoch, state);
    else if (strcasecmp(frame, "GCRF") != 0 && strcasecmp(frame, "ICRF") != 0)
        return FAIL_KEY(m, FRAME, "'%s' is not one of EME2000, GCRF, ICRF, TEME", frame);
    return BK_OK;
}

bk_status bk_read_opm(bk_keys end, bk_transfer *transfer) {
    bk_input_file file;
    BK_TRY(bk_attached_read(end.document, bk_yaml_get(end.map, "opm"), "the orbit message", &file));
    message m = {.file = file.path, .error = end.document->error};
    BK_TRY(take_keys(&m, file.text));
    if (transfer->body.id == BK_UNNAMED || bk_body_find(m.values[CENTRE]) != transfer->body.id)
        return FAIL_KEY(&m, CENTRE, "the orbit is about '%s', but transfer.body is %s",
                        m.values[CENTRE], transfer->body.name);
    bk_epoch epoch;
    double state[6];
    BK_TRY(epoch_of_opm(&m, &epoch));
    BK_TRY(state_of_opm(&m, epoch, state));
    depart_from(transfer, state, epoch);
    return BK_OK;
}
