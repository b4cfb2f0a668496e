#include "astro/sky.h"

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

static void find_state(const bk_transfer *transfer, bk_body_id body, double days, double state[6]) {
    bk_body_state(body, transfer->body.id, bk_epoch_after(transfer->epoch, days), state);
    for (int part = 0; part < 6; part += 3) {
        bk_body_from_icrf(&transfer->body, state + part);
        if (transfer->overturned) bk_overturn(state + part);
    }
}

void bk_transfer_planet(const bk_transfer *transfer, bk_body_id planet, double days,
                        double equinoctial[6]) {
    double state[6];
    find_state(transfer, planet, days, state);
    bk_cartesian_to_equinoctial(transfer->body.mu, state, equinoctial);
}

static bool tabulate(const bk_transfer *transfer, bk_body_id body, double days, double step,
                     bk_arena *arena, bk_almanac *almanac) {
    enum { MARGIN = 3, MOST_STEPS = 200000 };
    const bool as_elements = body != BK_SUN && body != BK_MOON;
    step = fmax(step, days / MOST_STEPS);
    almanac->count = (int)(days / step) + 2 * MARGIN + 1;
    almanac->days = BK_NEW(arena, double, almanac->count);
    for (int row = 0; row < BK_ELEMENTS; row++)
        almanac->rows[row] = BK_NEW(arena, double, almanac->count);
    if (arena->failed) return false;
    for (int i = 0; i < almanac->count; i++) {
        double values[BK_ELEMENTS];
        almanac->days[i] = (i - MARGIN) * step;
        (as_elements ? bk_transfer_planet : find_state)(transfer, body, almanac->days[i], values);
        if (as_elements && i > 0) {
            const double before = almanac->rows[BK_L][i - 1];
            values[BK_L] = before + remainder(values[BK_L] - before, BK_TURN);
        }
        for (int row = 0; row < BK_ELEMENTS; row++) almanac->rows[row][i] = values[row];
    }
    return true;
}

bool bk_sky_create(const bk_transfer *transfer, double days, bk_arena *arena, bk_sky *sky) {
    *sky = (bk_sky){.days = days};
    const double target_step = transfer->to.planet == BK_MERCURY ? 0.125 : 1;
    return (!bk_transfer_sees_sun(transfer) ||
            tabulate(transfer, BK_SUN, days, 2, arena, &sky->sun)) &&
           (!transfer->moon_gravity ||
            tabulate(transfer, BK_MOON, days, 0.25, arena, &sky->moon)) &&
           (!bk_transfer_chases(transfer) ||
            tabulate(transfer, transfer->to.planet, days, target_step, arena, &sky->target));
}

double bk_almanac_at(const bk_almanac *almanac, int row, double days) {
    const double place = (days - almanac->days[0]) / (almanac->days[1] - almanac->days[0]);
    const int i = (int)fmin(fmax(place, 1), almanac->count - 3);
    const double x = place - i, *y = almanac->rows[row] + i;
    return x * (x - 1) * ((x + 1) * y[2] - (x - 2) * y[-1]) / 6 +
           (x + 1) * (x - 2) * ((x - 1) * y[0] - x * y[1]) / 2;
}

void bk_almanac_position(const bk_almanac *almanac, double days, double position[3]) {
    for (int i = 0; i < 3; i++) position[i] = almanac->count ? bk_almanac_at(almanac, i, days) : 0;
}
