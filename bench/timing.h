/* Times tasks side by side. */
#ifndef BK_BENCH_TIMING_H
#define BK_BENCH_TIMING_H

#include <math.h>
#include <time.h>

static inline double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The tasks take turns, and each keeps the nanoseconds of a run in its best round. */
static inline void time_in_turns(void (*run)(void *context, int task), void *context, int tasks,
                                 int repeats, double *best) {
    enum { ROUNDS = 9 };
    for (int round = 0; round < ROUNDS; round++)
        for (int task = 0; task < tasks; task++) {
            const double start = cpu_seconds();
            for (int i = 0; i < repeats; i++) run(context, task);
            const double each = 1e9 * (cpu_seconds() - start) / repeats;
            best[task] = round ? fmin(best[task], each) : each;
        }
}

#endif
