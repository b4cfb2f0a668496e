#include "transfer/sky.h"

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
                     bk_arena *arena, bk_ephemeris_table *table) {
    enum { MARGIN = 3, MOST_STEPS = 200000 };
    const bool as_elements = body != BK_SUN && body != BK_MOON;
    step = fmax(step, days / MOST_STEPS);
    table->count = (int)(days / step) + 2 * MARGIN + 1;
    table->days = BK_NEW(arena, double, table->count);
    for (int row = 0; row < BK_ELEMENTS; row++)
        table->rows[row] = BK_NEW(arena, double, table->count);
    if (arena->failed) return false;
    for (int i = 0; i < table->count; i++) {
        double values[BK_ELEMENTS];
        table->days[i] = (i - MARGIN) * step;
        (as_elements ? bk_transfer_planet : find_state)(transfer, body, table->days[i], values);
        if (as_elements && i > 0) {
            const double before = table->rows[BK_L][i - 1];
            values[BK_L] = before + remainder(values[BK_L] - before, BK_TURN);
        }
        for (int row = 0; row < BK_ELEMENTS; row++) table->rows[row][i] = values[row];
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
