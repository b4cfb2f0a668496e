/* What the solver does when its first choice fails. The verbose log marks each by its name,
 * docs/log.md explains each, and tests/test_fallbacks.c has cases that need them. */
#ifndef BK_NLP_FALLBACKS_H
#define BK_NLP_FALLBACKS_H

#include <stdint.h>

#define BK_EACH_FALLBACK(X)                                                                        \
    X(SECOND_ORDER, "second-order")                                                                \
    X(DAMPING, "damping")                                                                          \
    X(RESTORATION, "restoration")                                                                  \
    X(ACCEPTABLE, "acceptable")                                                                    \
    X(LINE_SEARCH, "line-search")                                                                  \
    X(DIRECT_FORM, "direct-form")                                                                  \
    X(WIDE_BARRIER, "wide-barrier")                                                                \
    X(OLD_KNOTS, "old-knots")                                                                      \
    X(OTHER_ARCS, "other-arcs")                                                                    \
    X(NEXT_START, "next-start")                                                                    \
    X(WAY_ROUND, "way-round")                                                                      \
    X(LONGER_TIME, "longer-time")                                                                  \
    X(EXACT_SPHERE, "exact-sphere")                                                                \
    X(LONGER_HORIZON, "longer-horizon")                                                            \
    X(SCHEDULE, "schedule")                                                                        \
    X(KEEP_GAPS, "keep-gaps")                                                                      \
    X(RICCATI_STEP, "riccati-step")                                                                \
    X(SHALLOWER_CUT, "shallower-cut")                                                              \
    X(COLD_START, "cold-start")                                                                    \
    X(FURTHER_SPAN, "further-span")

#define BK_FALLBACK_ENUM(NAME, text) BK_FALLBACK_##NAME,
typedef enum { BK_EACH_FALLBACK(BK_FALLBACK_ENUM) BK_FALLBACK_COUNT } bk_fallback;

#define BK_BIT(fallback) ((uint64_t)1 << (unsigned)(fallback))

static inline const char *bk_fallback_name(bk_fallback fallback) {
#define BK_FALLBACK_TEXT(NAME, text) text,
    static const char *const names[] = {BK_EACH_FALLBACK(BK_FALLBACK_TEXT)};
    return names[fallback];
}

#endif
