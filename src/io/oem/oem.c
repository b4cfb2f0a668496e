#include "io/oem/oem.h"

#include "io/text/decimal.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

/* Values are plain ASCII on one line. */
static void write_value(FILE *stream, const char *key, const char *text, bool capitals) {
    enum { LONGEST = 100 };
    fprintf(stream, "%s = ", key);
    for (int i = 0; text[i] && i < LONGEST; i++) {
        const int c = (unsigned char)text[i];
        fputc(c <= ' ' || c > '~' || c == '=' ? '_' : capitals ? toupper(c) : c, stream);
    }
    fputs(*text ? "\n" : "UNKNOWN\n", stream);
}

static void write_date(const bk_flight *flight, const char *key, double days, FILE *stream) {
    char date[BK_DATE_ROOM];
    bk_epoch_write(bk_epoch_after(flight->transfer.epoch, days), date);
    write_value(stream, key, date, false);
}

static void write_head(const bk_flight *flight, double end, FILE *stream) {
    const bk_transfer *transfer = &flight->transfer;
    char today[BK_DATE_ROOM] = "";
    const time_t now = time(NULL);
    struct tm calendar;
    if (gmtime_r(&now, &calendar)) strftime(today, sizeof today, "%Y-%m-%dT%H:%M:%S", &calendar);
    fprintf(stream, "CCSDS_OEM_VERS = 2.0\nCOMMENT Status: %s\n",
            bk_outcome_name(flight->result->outcome));
    if (!transfer->dated)
        fputs("COMMENT The transfer has no epoch, so the dates are nominal\n", stream);
    if (transfer->body.id == BK_UNNAMED)
        fputs("COMMENT The body has no name, so the axes are those of the transfer file\n", stream);
    fprintf(stream, "CREATION_DATE = %s\nORIGINATOR = BIRKHOFF\n\nMETA_START\n", today);
    write_value(stream, "OBJECT_NAME", flight->result->name, false);
    write_value(stream, "OBJECT_ID", "", false);
    write_value(stream, "CENTER_NAME", bk_body_of(bk_body_like(&transfer->body))->name, true);
    write_value(stream, "REF_FRAME", bk_body_like(&transfer->body) == BK_EARTH ? "GCRF" : "ICRF",
                false);
    write_value(stream, "TIME_SYSTEM", "UTC", false);
    write_date(flight, "START_TIME", 0, stream);
    write_date(flight, "STOP_TIME", end, stream);
    fputs("INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 7\nMETA_STOP\n\n", stream);
}

void bk_write_oem(const bk_flight *flight, const bk_track *track, FILE *stream) {
    const double end = flight->result->phases->final[BK_T];
    write_head(flight, end, stream);
    for (int i = 0; i < track->count && !ferror(stream); i++) {
        bk_waypoint point = bk_flight_point(flight, track, i);
        const double days = i == 0 ? 0 : i + 1 == track->count ? end : point.days;
        char line[BK_DATE_ROOM + 7 * BK_DECIMAL_ROOM];
        bk_epoch_write(bk_epoch_after(flight->transfer.epoch, days), line);
        char *at = line + strlen(line);
        bk_body_to_icrf(&flight->transfer.body, point.state);
        bk_body_to_icrf(&flight->transfer.body, point.state + 3);
        for (int k = 0; k < 6; k++) { /* rounded, because the standard allows at most 16 digits */
            const double scale = k >= 3 ? 1e9 : fabs(point.state[k]) < 1e9 ? 1e6 : 1e3;
            *at++ = ' ';
            at = bk_print_decimal(at, round(point.state[k] * scale) / scale + 0.0);
        }
        *at++ = '\n';
        fwrite(line, 1, (size_t)(at - line), stream);
    }
}
