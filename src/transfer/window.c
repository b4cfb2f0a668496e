#include "transfer/window.h"

#include "base/parameters.h"
#include "transfer/ends.h"
#include "transfer/race.h"
#include "transfer/sky.h"

bk_status bk_solve_window(const bk_problem *problem, bk_part_solver solve, bk_log *log,
                          bk_result **out, bk_error *error) {
    const bk_transfer *whole = problem->transfer;
    const double days = whole->window.high - whole->window.low;
    const int count = (int)fmin(ceil(days / (BK_WINDOW_PART * bk_sky_shortest_period(whole))),
                                BK_MOST_WINDOW_PARTS);
    bk_race race;
    bk_race_open(&race, log);
    bk_status status = BK_OK;
    for (int i = race.rank; i < count && status == BK_OK && !race.log.interrupted;
         i += race.ranks) {
        bk_transfer transfer = *whole;
        transfer.epoch = bk_epoch_after(whole->epoch, whole->window.low + (i + 0.5) * days / count);
        transfer.window = (bk_interval){-days / count / 2, days / count / 2};
        bk_transfer_complete(&transfer);
        bk_problem part = *problem;
        part.transfer = &transfer;
        bk_result *result = NULL;
        status = solve(&part, &race.log, &result, error);
        bk_race_offer(&race, &result);
    }
    return bk_race_close(&race, status, out, error);
}
