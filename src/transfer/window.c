#include "transfer/window.h"

#include "base/parameters.h"
#include "transfer/ends.h"
#include "transfer/race.h"
#include "transfer/sky.h"

/* The first `count` start in the middles of the parts. The objective may also fall towards an edge
 * of the window from beyond a dip, so the last two start on the edges. */
static bk_transfer part_of(const bk_transfer *whole, int count, int index) {
    const bk_interval all = whole->window;
    const double half = (all.high - all.low) / count / 2;
    const double start = index < count    ? all.low + (2 * index + 1) * half
                         : index == count ? all.low
                                          : all.high;
    bk_transfer part = *whole;
    part.epoch = bk_epoch_after(whole->epoch, start);
    part.window = (bk_interval){index == count ? 0 : -half, index > count ? 0 : half};
    bk_transfer_complete(&part);
    return part;
}

bk_status bk_solve_window(const bk_problem *problem, bk_part_solver solve, bk_log *log,
                          bk_result **out, bk_error *error) {
    const bk_transfer *whole = problem->transfer;
    const double days = whole->window.high - whole->window.low;
    const int count = (int)fmin(ceil(days / (BK_WINDOW_PART * bk_sky_shortest_period(whole))),
                                BK_MOST_WINDOW_PARTS);
    bk_race race;
    bk_race_open(&race, log);
    race.weighs_doubt = true;
    bk_status status = BK_OK;
    for (int i = race.rank; i < count + 2 && status == BK_OK && !race.log.interrupted;
         i += race.ranks) {
        bk_transfer transfer = part_of(whole, count, i);
        bk_problem part = *problem;
        part.transfer = &transfer;
        bk_result *result = NULL;
        status = solve(&part, &race.log, &result, error);
        bk_race_offer(&race, &result);
    }
    return bk_race_close(&race, status, out, error);
}
