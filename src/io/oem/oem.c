#include "io/oem/oem.h"

#include "astro/frames.h"

#include <time.h>

/* Values are plain ASCII on one line, whatever the locale. */
static void write_value(FILE *stream, const char *key, const char *text, bool capitals) {
    enum { LONGEST = 100 };
    fprintf(stream, "%s = ", key);
    for (int i = 0; text[i] && i < LONGEST; i++) {
        const int c = (unsigned char)text[i];
        fputc(c <= ' ' || c > '~' || c == '='    ? '_'
              : capitals && c >= 'a' && c <= 'z' ? c - 'a' + 'A'
                                                 : c,
              stream);
    }
    fputs(*text ? "\n" : "UNKNOWN\n", stream);
}

static void write_date(const bk_flight *flight, const char *key, double days, FILE *stream) {
    char date[BK_DATE_ROOM];
    bk_epoch_write(bk_epoch_after(flight->transfer.epoch, days), date);
    write_value(stream, key, date, false);
}

bool bk_oem_suits(const bk_transfer *transfer) {
    return bk_body_like(&transfer->body) != BK_UNNAMED;
}

static void write_head(const bk_flight *flight, const bk_body *centre, FILE *stream) {
    const bk_transfer *transfer = &flight->transfer;
    char today[BK_DATE_ROOM] = "";
    const time_t now = time(NULL);
    struct tm calendar;
    if (gmtime_r(&now, &calendar)) strftime(today, sizeof today, "%Y-%m-%dT%H:%M:%S", &calendar);
    fprintf(stream, "CCSDS_OEM_VERS = %d.0\nCOMMENT Status: %s\n", transfer->oem_version,
            bk_outcome_name(flight->result->outcome));
    if (!transfer->dated)
        fputs("COMMENT The transfer has no epoch, so the dates are nominal\n", stream);
    if (transfer->body.id == BK_UNNAMED)
        fprintf(stream,
                "COMMENT The body has no name. Its gravity is that of the centre below, and the "
                "transfer file's xy plane is taken for %s\n",
                centre->id == BK_SUN ? "the ecliptic" : "that body's equator");
    fprintf(stream, "CREATION_DATE = %s\nORIGINATOR = BIRKHOFF\n", today);
}

static void write_metadata(const bk_flight *flight, const bk_body *centre, double start, double end,
                           FILE *stream) {
    const char *frame = centre->id == BK_EARTH ? "GCRF" : "ICRF";
    fputs("\nMETA_START\n", stream);
    write_value(stream, "OBJECT_NAME", flight->result->name, false);
    write_value(stream, "OBJECT_ID", "", false);
    write_value(stream, "CENTER_NAME", centre->name, true);
    write_value(stream, "REF_FRAME", flight->transfer.oem_version == 1 ? "EME2000" : frame, false);
    write_value(stream, "TIME_SYSTEM", "UTC", false);
    write_date(flight, "START_TIME", start, stream);
    write_date(flight, "STOP_TIME", end, stream);
    fputs("INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 7\nMETA_STOP\n\n", stream);
}

/* The standard allows 16 digits. Whole numbers are printed, which no locale changes. */
static void write_number(double value, int decimals, FILE *stream) {
    long long scale = 1;
    int kept = 0;
    for (; kept < decimals && (kept < 1 || fabs(value) * (double)scale < 9.9e14); kept++)
        scale *= 10;
    const long long units = llround(fabs(value) * (double)scale);
    fprintf(stream, " %s%lld.%0*lld", value < 0 && units ? "-" : "", units / scale, kept,
            units % scale);
}

/* The velocity jumps at a flyby, so each phase is a segment of its own. */
void bk_write_oem(const bk_flight *flight, const bk_stretch *stretch, FILE *stream) {
    const bk_body *centre = bk_body_of(bk_body_like(&flight->transfer.body));
    const bk_track *track = &stretch->track;
    const int phase = track->phases[0];
    const double start = phase ? flight->result->phases[phase - 1].final[BK_T] : 0,
                 end = flight->result->phases[phase].final[BK_T];
    if (stretch->opens_phase && phase == 0) write_head(flight, centre, stream);
    if (stretch->opens_phase) write_metadata(flight, centre, start, end, stream);
    for (int i = 0; i < track->count && !ferror(stream); i++) {
        const bool is_first = stretch->opens_phase && i == 0,
                   is_last = stretch->closes_phase && i + 1 == track->count;
        bk_waypoint point = bk_flight_point(flight, track, i);
        char date[BK_DATE_ROOM];
        bk_epoch_write(bk_epoch_after(flight->transfer.epoch, is_first  ? start
                                                              : is_last ? end
                                                                        : point.days),
                       date);
        fputs(date, stream);
        for (int part = 0; part < 6; part += 3) bk_body_to_icrf(centre, point.state + part);
        if (flight->transfer.oem_version == 1) bk_icrf_to_eme2000(point.state);
        for (int k = 0; k < 6; k++) write_number(point.state[k], k < 3 ? 6 : 9, stream);
        fputc('\n', stream);
    }
}
