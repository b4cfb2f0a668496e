#include "transfer/span_search.h"

#include "base/error.h"
#include "base/parameters.h"

/* Whether a trial started at this span, or came to rest there. */
static bool is_tried(const bk_trials *tried, double span, double spacing) {
    for (const bk_trial *t = tried->items; t < tried->items + tried->count; t++)
        if (fabs(t->start - span) < 0.3 * spacing ||
            (isfinite(t->objective) && fabs(t->span - span) < 0.3 * spacing))
            return true;
    return false;
}

const bk_trial *bk_leader(const bk_trials *tried) {
    const bk_trial *best = NULL;
    for (const bk_trial *t = tried->items; t < tried->items + tried->count; t++)
        if (t->objective < (best ? best->objective * (1 - BK_SEARCH_TOLERANCE) : INFINITY))
            best = t;
    return best;
}

/* Tries a span, unless it is within `spacing` of being ruled out or tried. */
static bk_status try_span(const bk_span_search *search, double span, double spacing) {
    const double start = bk_clamp(span, search->spans);
    const double least = search->anchored ? 0 : spacing / 4;
    if (search->log->interrupted || search->tried->count == BK_MOST_TRIALS || !(start > least) ||
        fabs(start - span) > 0.9 * spacing || is_tried(search->tried, start, spacing))
        return BK_OK;
    bk_trial *trial = &search->tried->items[search->tried->count];
    *trial = (bk_trial){.start = start};
    const double to_beat =
        bk_leader(search->tried) ? bk_leader(search->tried)->objective : INFINITY;
    BK_TRY(search->solve(search->context, to_beat, trial));
    search->tried->count += !search->log->interrupted;
    return BK_OK;
}

/* The offsets from the best span so far at which to start: `count` steps of `spacing` each way. */
typedef struct {
    double spacing;
    int count;
} pattern;

/* 0, 1, -1, 2, -2 and so on. */
static int outward(int n) { return n % 2 ? (n + 1) / 2 : -n / 2; }

/* Goes on in ever longer strides while they gain. */
static bk_status stride_on(const bk_span_search *search, double stride, double spacing) {
    for (const bk_trial *before = NULL; before != bk_leader(search->tried);) {
        before = bk_leader(search->tried);
        BK_TRY(try_span(search, before->span + stride, spacing));
        stride *= 2;
    }
    return BK_OK;
}

/* Lays the pattern about the leader, until that keeps its lead. The same move twice in a row shows
 * a long slope. */
static bk_status search_pattern(const bk_span_search *search, pattern p) {
    const bk_trial *centre = NULL;
    double move = 0, move_before = 0;
    while (centre != bk_leader(search->tried)) {
        centre = bk_leader(search->tried);
        for (int n = 1; n <= 2 * p.count && centre == bk_leader(search->tried); n++) {
            move = -outward(n) * p.spacing;
            BK_TRY(try_span(search, centre->span + move, p.spacing));
        }
        if (centre != bk_leader(search->tried) && move == move_before && p.spacing == BK_TURN)
            BK_TRY(stride_on(search, 2 * move, p.spacing));
        move_before = move;
    }
    return BK_OK;
}

/* Tries the span that the compressed flight stands for, and the nearest that ends where that one
 * does. Between round orbits only the first may be near enough, and between eccentric ones only the
 * second. It goes further out until some span can be flown. Then it looks for the best place on the
 * orbit at which to end, and for the best count of whole turns. */
bk_status bk_search_spans(const bk_span_search *search, double likeliest) {
    const bk_interval spans = search->spans;
    const bool anchored = search->anchored;
    const bool is_warm = !isnan(search->compressed);
    const bool is_long = likeliest > BK_TURN * BK_MANY_TURNS;
    const pattern turns = {BK_TURN, is_long ? 1 : 2};
    const pattern phases = is_long   ? (pattern){M_PI, 1}
                           : is_warm ? (pattern){M_PI / 2, 2}
                                     : (pattern){fmin(M_PI / 2, likeliest / 2), 4};
    const double step = anchored || is_warm ? BK_TURN : phases.spacing;
    if (!anchored && is_warm) BK_TRY(try_span(search, likeliest, phases.spacing));
    if (anchored || is_warm)
        likeliest = bk_in_phase(likeliest, anchored ? spans.low : search->compressed);
    likeliest = bk_clamp(likeliest, spans);
    if (!is_long) BK_TRY(try_span(search, likeliest, fmin(step, phases.spacing)));
    for (int n = 0; n <= 2 * BK_FURTHEST_SPAN && !bk_leader(search->tried) &&
                    (!n || bk_fall_back(search->log, BK_FALLBACK_FURTHER_SPAN));
         n++)
        BK_TRY(try_span(search, likeliest + outward(n) * step, step));
    for (const bk_trial *before = NULL; before != bk_leader(search->tried);) {
        if (!anchored && !(is_long && before)) BK_TRY(search_pattern(search, phases));
        before = bk_leader(search->tried);
        if (anchored || is_warm) BK_TRY(search_pattern(search, turns));
    }
    return BK_OK;
}
