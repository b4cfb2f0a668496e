#include "base/memory.h"

#include "base/agree.h"
#include "base/error.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number at that place on a file's first line, or NaN, as for the word "max". */
static double number_in(const char *path, int place) {
    char line[256] = "", *at = line;
    FILE *file = fopen(path, "re");
    if (!file) return NAN;
    const char *read = fgets(line, sizeof line, file);
    fclose(file);
    double number = NAN;
    for (int i = 0; read && i <= place; i++) {
        const char *start = at;
        number = (double)strtoull(start, &at, 10);
        if (at == start) return NAN;
    }
    return number;
}

static double least_on_the_way_up(const char *root, const char *tree, char *group,
                                  const char *name) {
    double least = INFINITY;
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        char path[2 * PATH_MAX];
        *end = '\0';
        snprintf(path, sizeof path, "%s%s%s/%s", root, tree, group, name);
        least = fmin(least, number_in(path, 0));
    }
    return least;
}

/* Version 2 has the line "0::GROUP", and version 1 "N:memory:GROUP". */
double bk_cgroup_bytes(const char *listing, const char *root) {
    double least = INFINITY;
    FILE *file = fopen(listing, "re");
    if (!file) return least;
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
        char *old = strstr(line, ":memory:");
        if (old)
            least = fmin(least, least_on_the_way_up(root, "/memory", old + strlen(":memory:"),
                                                    "memory.limit_in_bytes"));
        else if (!strncmp(line, "0::", 3))
            least = fmin(least, least_on_the_way_up(root, "", line + 3, "memory.max"));
    }
    fclose(file);
    return least;
}

/* What is left under a ulimit, whose use is that field of /proc/self/statm. */
static double left_under(int resource, int field) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
    const double pages = fmax(number_in("/proc/self/statm", field), 0);
    return fmax((double)limit.rlim_cur - pages * (double)sysconf(_SC_PAGESIZE), 0);
}

typedef struct {
    double bytes;
    const char *giver;
} allowance;

/* Of one process among so many on its machine. */
static allowance find_allowance(int neighbours) {
    const double machine = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double group = bk_cgroup_bytes("/proc/self/cgroup", "/sys/fs/cgroup");
    const allowance all[] = {
        {machine / neighbours, "the machine has"},
        {group / neighbours, "the job's cgroup allows"},
        {left_under(RLIMIT_AS, 0), "ulimit -v leaves"},
        {left_under(RLIMIT_DATA, 5), "ulimit -d leaves"},
    };
    allowance least = all[0];
    for (size_t i = 1; i < sizeof all / sizeof *all; i++)
        if (all[i].bytes < least.bytes) least = all[i];
    return least;
}

double bk_memory_bytes(void) { return find_allowance(1).bytes; }

bk_status bk_memory_require(MPI_Comm comm, double nodes, double bytes_a_node, bk_error *error) {
    int ranks = 1, neighbours = 1;
    MPI_Comm_size(comm, &ranks);
    const double bytes = nodes * bytes_a_node / ranks;
    if (bytes < 1e7) return BK_OK; /* less than the program itself takes, and not worth asking */
    MPI_Comm machine;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    const allowance room = find_allowance(neighbours);
    bk_status status = BK_OK;
    if (bytes > room.bytes)
        status = BK_FAIL(error, BK_ERR_INPUT,
                         "%.0f nodes cannot fit in memory: they need at least %.2f GB for each "
                         "rank, and %s %.2f GB; use fewer nodes or more machines",
                         nodes, bytes / 1e9, room.giver, room.bytes / 1e9);
    return bk_agree(comm, status, error);
}
