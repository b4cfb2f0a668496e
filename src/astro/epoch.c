#include "astro/epoch.h"

#include <erfa.h>
#include <math.h>
#include <stdio.h>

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
