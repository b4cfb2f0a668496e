#include "transcription/legs/schedule.h"

#include <stdlib.h>
#include <string.h>

/* Of the flight. */
static const double SHORTEST_SHARE = 1e-13;

int bk_schedule_passed(const bk_schedule *schedule, double s) {
    int low = 0, high = schedule->count;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (schedule->times[middle] <= s)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool bk_schedule_reserve(bk_schedule *schedule, int count) {
    if (count < schedule->room) return true;
    const int room = count + count / 4 + 16;
    double *times = realloc(schedule->times, (size_t)room * sizeof *times);
    if (times) schedule->times = times, schedule->room = room;
    return times != NULL;
}

bool bk_schedule_copy(const bk_schedule *from, bk_schedule *to) {
    if (!bk_schedule_reserve(to, from->count)) return false;
    to->is_set = from->is_set, to->starts_on = from->starts_on, to->count = from->count;
    if (from->count) memcpy(to->times, from->times, (size_t)from->count * sizeof *to->times);
    return true;
}

void bk_schedule_tidy(bk_schedule *schedule, double from, double to) {
    const double shortest = SHORTEST_SHARE * (to - from);
    int kept = 0;
    for (int i = 0; i < schedule->count; i++) {
        const double time = schedule->times[i];
        if (kept && time <= schedule->times[kept - 1] + shortest)
            kept--;
        else if (!kept && time <= from + shortest)
            schedule->starts_on = !schedule->starts_on;
        else
            schedule->times[kept++] = time;
    }
    while (kept && schedule->times[kept - 1] >= to - shortest) kept--;
    schedule->count = kept;
}
