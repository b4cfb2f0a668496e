/* Recursive doubling: blocks of 1, 2, 4... ranks swap their totals. Where the ranks are no power of
 * two, the first few pair up, and the odd one of each pair stands for both. */
#include "base/reduce.h"

#include <math.h>
#include <string.h>

typedef struct {
    MPI_Comm comm;
    int sums, count;
    double *values, *theirs, *before, *after; /* the last two may be NULL */
} reduction;

static void add(int count, const double *from, double *to) {
    for (int i = 0; from && to && i < count; i++) to[i] += from[i];
}

static void take_in(const reduction *r) {
    add(r->sums, r->theirs, r->values);
    for (int i = r->sums; i < r->count; i++) r->values[i] = fmax(r->values[i], r->theirs[i]);
}

static void swap(const reduction *r, int partner) {
    MPI_Sendrecv(r->values, r->count, MPI_DOUBLE, partner, BK_TAG_REDUCE, r->theirs, r->count,
                 MPI_DOUBLE, partner, BK_TAG_REDUCE, r->comm, MPI_STATUS_IGNORE);
}

static void double_up(const reduction *r, int place, int places, int pairs) {
    for (int bit = 1; bit < places; bit *= 2) {
        const int other = place ^ bit;
        swap(r, other < pairs ? 2 * other + 1 : other + pairs);
        add(r->count, r->theirs, other < place ? r->before : r->after);
        take_in(r);
    }
}

/* A pair's partial sums leave out the pair itself, so each of the two keeps the other's values. */
static void reduce(const reduction *r, double *kept) {
    int rank = 0, ranks = 1, places = 1;
    MPI_Comm_rank(r->comm, &rank);
    MPI_Comm_size(r->comm, &ranks);
    while (2 * places <= ranks) places *= 2;
    const int pairs = ranks - places;
    if (rank >= 2 * pairs) {
        double_up(r, rank - pairs, places, pairs);
        return;
    }
    swap(r, rank ^ 1);
    if (kept) memcpy(kept, r->theirs, sizeof *kept * (size_t)r->count);
    if (rank % 2) {
        take_in(r);
        double_up(r, rank / 2, places, pairs);
    }
    double *const outcomes[] = {r->values, r->before, r->after};
    for (int i = 0; i < 3 && outcomes[i]; i++)
        if (rank % 2)
            MPI_Send(outcomes[i], r->count, MPI_DOUBLE, rank - 1, BK_TAG_REDUCE, r->comm);
        else
            MPI_Recv(outcomes[i], r->count, MPI_DOUBLE, rank + 1, BK_TAG_REDUCE, r->comm,
                     MPI_STATUS_IGNORE);
    add(r->count, kept, rank % 2 ? r->before : r->after);
}

void bk_reduce(MPI_Comm comm, int sums, int maxima, double *values, double *scratch) {
    reduce(&(reduction){comm, sums, sums + maxima, values, scratch, NULL, NULL}, NULL);
}

void bk_scan(MPI_Comm comm, int count, double *values, double *before, double *after,
             double *scratch) {
    for (int i = 0; i < count; i++) before[i] = after[i] = 0;
    reduce(&(reduction){comm, count, count, values, scratch, before, after}, scratch + count);
}
