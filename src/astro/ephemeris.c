#include "astro/ephemeris.h"

#include "astro/units.h"

#include <erfa.h>

/* In au and au a day. Outside their years ERFA's series only lose accuracy, so its warnings pass.
 */
static void heliocentric(bk_body_id body, bk_epoch epoch, double state[2][3]) {
    double other[2][3];
    eraZpv(state);
    if (body == BK_EARTH || body == BK_MOON)
        eraEpv00(epoch.day, epoch.fraction, state, other);
    else if (body != BK_SUN)
        eraPlan94(epoch.day, epoch.fraction, (int)body, state);
    if (body != BK_MOON) return;
    eraMoon98(epoch.day, epoch.fraction, other);
    eraPvppv(state, other, state);
}

void bk_body_state(bk_body_id body, bk_body_id centre, bk_epoch epoch, double state[6]) {
    double there[2][3], here[2][3] = {{0}};
    if (body == BK_MOON && centre == BK_EARTH) {
        eraMoon98(epoch.day, epoch.fraction, there);
    } else {
        heliocentric(body, epoch, there);
        heliocentric(centre, epoch, here);
    }
    for (int i = 0; i < 3; i++) {
        state[i] = (there[0][i] - here[0][i]) * BK_AU;
        state[3 + i] = (there[1][i] - here[1][i]) * BK_AU / BK_DAY;
    }
}

double bk_ephemeris_at(const bk_ephemeris_table *table, int row, double days) {
    const double place = (days - table->days[0]) / (table->days[1] - table->days[0]);
    const int i = (int)fmin(fmax(place, 1), table->count - 3);
    const double x = place - i, *y = table->rows[row] + i;
    return x * (x - 1) * ((x + 1) * y[2] - (x - 2) * y[-1]) / 6 +
           (x + 1) * (x - 2) * ((x - 1) * y[0] - x * y[1]) / 2;
}

void bk_ephemeris_position(const bk_ephemeris_table *table, double days, double position[3]) {
    for (int i = 0; i < 3; i++) position[i] = table->count ? bk_ephemeris_at(table, i, days) : 0;
}
