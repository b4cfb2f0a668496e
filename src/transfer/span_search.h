/* A pattern search over the span, which is the longitude that a flight covers. The objective may
 * dip once or twice in each turn of it. */
#ifndef BK_TRANSFER_SPAN_SEARCH_H
#define BK_TRANSFER_SPAN_SEARCH_H

#include "nlp/log.h"
#include "transfer/mission.h"

enum { BK_MOST_TRIALS = 96 };

/* One descent from a span. The objective is infinite where it failed. */
typedef struct {
    double start, span, objective;
    double dithered_span; /* where a cold start came to rest under its first dither, or 0 */
} bk_trial;

typedef struct {
    int count;
    bk_trial items[BK_MOST_TRIALS];
} bk_trials;

typedef struct {
    bk_trials *tried;
    bk_interval spans;
    bool anchored;     /* the spans are whole turns apart */
    double compressed; /* the span of the compressed flight from which trials start, or NaN */
    bk_log *log;
    /* Completes a trial that has its start. It may give up once it cannot beat that objective. */
    bk_status (*solve)(void *context, double to_beat, bk_trial *trial);
    void *context;
} bk_span_search;

/* Adds trials about the likeliest span, until the best keeps its lead. */
bk_status bk_search_spans(const bk_span_search *search, double likeliest);
/* The best trial, or NULL. A later one must be better by more than the search can tell. */
const bk_trial *bk_leader(const bk_trials *tried);

static inline double bk_clamp(double x, bk_interval range) {
    return fmin(fmax(x, range.low), range.high);
}
/* The span nearest to `wanted` that ends at the same longitude as `like`. */
static inline double bk_in_phase(double wanted, double like) {
    return like + BK_TURN * round((wanted - like) / BK_TURN);
}

#endif
