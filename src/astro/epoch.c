#include "astro/epoch.h"

#include "expr/spelling.h"

#include <erfa.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Takes one of the marks, unless there are none, and then so many digits. */
static bool take(const char **at, const char *marks, int digits, int *value) {
    const char *next = *at;
    if (*marks && (!*next || !strchr(marks, *next++))) return false;
    int number = 0;
    for (int i = 0; i < digits; i++, next++) {
        if (!bk_is_digit(*next)) return false;
        number = 10 * number + (*next - '0');
    }
    *value = number;
    *at = next;
    return true;
}

/* The minutes by which the zone is ahead of UTC. */
static bool take_zone(const char *at, int *ahead) {
    at += *at == ' ';
    if (!*at || !strcmp(at, "Z") || !strcmp(at, "UTC")) return true;
    const int sign = *at == '-' ? -1 : 1;
    int hours = 0, minutes = 0;
    if (!take(&at, "+-", 2, &hours)) return false;
    if (*at && !take(&at, *at == ':' ? ":" : "", 2, &minutes)) return false;
    *ahead = sign * (60 * hours + minutes);
    return !*at && hours < 24 && minutes < 60;
}

bool bk_epoch_read(const char *text, bk_epoch *epoch) {
    int year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0, ahead = 0;
    double part = 0, start = 0, days = 0, utc[2], tai[2];
    if (!take(&text, "", 4, &year) || !take(&text, "-", 2, &month) || !take(&text, "-", 2, &day))
        return false;
    if (take(&text, "Tt ", 2, &hour)) {
        if (!take(&text, ":", 2, &minute) || hour > 23 || minute > 59) return false;
        if (take(&text, ":", 2, &second) && *text == '.') text += bk_scan_number(text, &part);
    }
    if (!take_zone(text, &ahead) || eraCal2jd(year, month, day, &start, &days) != 0) return false;
    const int minutes = 60 * hour + minute - ahead + 1440;
    const int day_shift = minutes / 1440 - 1;
    eraJd2cal(start, days + day_shift, &year, &month, &day, utc);
    /* Status 1 only warns that the leap seconds of that year are not known. */
    const int status = eraDtf2d("UTC", year, month, day, minutes % 1440 / 60, minutes % 60,
                                second + part, &utc[0], &utc[1]);
    if (status < 0 || status > 1 || eraUtctai(utc[0], utc[1], &tai[0], &tai[1]) < 0) return false;
    return eraTaitt(tai[0], tai[1], &epoch->day, &epoch->fraction) == 0;
}

bk_epoch bk_epoch_after(bk_epoch epoch, double days) {
    return (bk_epoch){epoch.day + floor(days), epoch.fraction + (days - floor(days))};
}

bool bk_epoch_write(bk_epoch epoch, char text[BK_DATE_ROOM]) {
    double tai[2], utc[2];
    int year = 0, month = 0, day = 0, clock[4];
    text[0] = 0;
    eraTttai(epoch.day, epoch.fraction, &tai[0], &tai[1]);
    if (!isfinite(tai[0] + tai[1]) || eraTaiutc(tai[0], tai[1], &utc[0], &utc[1]) < 0 ||
        eraD2dtf("UTC", 6, utc[0], utc[1], &year, &month, &day, clock) < 0 || year > 9999)
        return false;
    return snprintf(text, BK_DATE_ROOM, "%04d-%02d-%02dT%02d:%02d:%02d.%06d", year, month, day,
                    clock[0], clock[1], clock[2], clock[3]) > 0;
}
