/* Dates. Elapsed time runs in TT, which also stands in for TDB: they differ by under 2 ms. */
#ifndef BK_ASTRO_EPOCH_H
#define BK_ASTRO_EPOCH_H

#include <stdbool.h>

/* A Julian date in TT, in two parts. */
typedef struct {
    double day, fraction;
} bk_epoch;

#define BK_J2000 ((bk_epoch){2451545, 0})

enum { BK_DATE_ROOM = 48 };

/* Reads a date in any spelling that docs/problem-files.md lists. Returns NULL, or what is wrong, as
 * the end of a sentence that starts with the text. */
const char *bk_epoch_parse(const char *text, bk_epoch *epoch);
bk_epoch bk_epoch_after(bk_epoch epoch, double days);
static inline double bk_days_between(bk_epoch from, bk_epoch to) {
    return (to.day - from.day) + (to.fraction - from.fraction);
}
/* Writes the UTC date and time to the microsecond. False beyond the year 9999. */
bool bk_epoch_write(bk_epoch epoch, char text[BK_DATE_ROOM]);

#endif
