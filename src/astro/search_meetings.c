/* A planet can be met at several times, and after several numbers of laps. Each candidate aims at
 * the planet's place at some time, and is free to arrive within half a turn of it. */
#include "astro/search.h"
#include "base/error.h"

enum { STARTS = 5, MOST_ROUNDS = 8 };

static void propose(bk_mission *m, double turns, double days, int laps) {
    const bk_interval whole = m->transfer.revolutions;
    const bk_interval window = {fmax(fmax(turns - 0.5, turns / 3), ceil(whole.low)),
                                fmin(turns + 0.5, floor(whole.high) + 1)};
    if (turns < 0.05 || window.low >= window.high) return;
    bk_search_add(m, (bk_trial){.revolutions = window,
                                .guessed_revolutions = fmin(fmax(turns, window.low), window.high),
                                .guessed_days = days,
                                .laps = laps});
}

/* The turns that end at the planet's place on that day, with no laps. */
static double turns_to_planet(const bk_mission *m, double days) {
    return (bk_almanac_at(&m->sky.target, BK_L, days) - m->transfer.from.nominal[BK_L]) / BK_TURN;
}

static void start(bk_mission *m) {
    const bk_transfer *transfer = &m->transfer;
    const double natural = bk_sketch_final(&m->sketch, BK_T),
                 pace = m->sketch.revolutions / natural;
    const double soonest =
        fmax(transfer->duration.low / BK_DAY, natural / (transfer->least_fuel ? 3 : 1));
    const double last =
        fmin(transfer->duration.high / BK_DAY, 2 * fmax(soonest, natural) + 1 / pace);
    const double first = fmin(soonest, last);
    for (int i = 0; i < STARTS; i++) {
        const double days = first + (last - first) * i / (STARTS - 1),
                     planet = turns_to_planet(m, days);
        const double laps = pace * days - planet;
        for (int n = (int)ceil(laps - 0.75); n <= laps + 0.75; n++) propose(m, planet + n, days, n);
    }
    if (m->waiting) return;
    const double planet = turns_to_planet(m, last);
    const double laps = ceil(fmax(ceil(transfer->revolutions.low), 0.06) - planet);
    propose(m, planet + laps, last, (int)laps);
}

bk_status bk_search_meetings(bk_mission *m) {
    start(m);
    for (int round = 0; round < MOST_ROUNDS && bk_search_goes_on(m); round++) {
        const double before = m->candidates->objective;
        BK_TRY(bk_search_round(m));
        const bk_candidate best = *m->candidates;
        const bk_interval window = best.trial.revolutions;
        const double room = fmin(best.revolutions - window.low, window.high - best.revolutions);
        if (room < 0.01 && best.objective < before * (1 - 1e-5))
            propose(m, best.revolutions, best.days, best.trial.laps);
    }
    return BK_OK;
}
