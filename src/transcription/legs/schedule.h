/* Switches whose times are unknowns in their own right.
 *
 * A flight may take its switches from the roots of the switching function. Where that function is
 * flat, a burn that begins feeds itself, and the flight jumps as the costates change. A schedule
 * fixes the times instead. Newton's method moves them until the switching function is zero at each,
 * and burns are added where it has the wrong sign. */
#ifndef BK_TRANSCRIPTION_LEGS_SCHEDULE_H
#define BK_TRANSCRIPTION_LEGS_SCHEDULE_H

#include <stdbool.h>

/* The engine is wanted on from the start if `starts_on`, and that is reversed at each time. Behind
 * a shutter it is off whatever is wanted. */
typedef struct {
    bool is_set, starts_on;
    int count, room;
    double *times;
} bk_schedule;

/* How many of the times are no later than s. */
int bk_schedule_passed(const bk_schedule *schedule, double s);
static inline bool bk_schedule_wants_on(const bk_schedule *schedule, double s) {
    return schedule->starts_on != bk_schedule_passed(schedule, s) % 2;
}

/* Each is false when out of memory. */
bool bk_schedule_reserve(bk_schedule *schedule, int count);
bool bk_schedule_copy(const bk_schedule *from, bk_schedule *to);
/* Drops the times that have left the flight, and each pair that has met. */
void bk_schedule_tidy(bk_schedule *schedule, double from, double to);

#endif
