/* Preloaded into the tests, whose ranks may share cores with other work. A waiting rank calls
 * sched_yield, which hands a busy process a whole time slice, and a small solve waits tens of
 * thousands of times. So after a yield that came back late, the next ones are short sleeps, from
 * which the kernel wakes the rank at once. */
#include <sched.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { LATE_MICROSECONDS = 2000, SLEEPS = 1000 };

static long microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int sched_yield(void) {
    static _Thread_local int sleeps_left;
    if (sleeps_left > 0) {
        sleeps_left--;
        return nanosleep(&(struct timespec){.tv_nsec = 1}, NULL);
    }
    const long start = microseconds();
    syscall(SYS_sched_yield);
    if (microseconds() - start > LATE_MICROSECONDS) sleeps_left = SLEEPS;
    return 0;
}
