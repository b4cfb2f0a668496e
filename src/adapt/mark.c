#include "adapt/mark.h"

#include "base/parameters.h"

#define MEMBER(name) offsetof(bk_segment_errors, name)

static void mark_above(const bk_level *level, size_t member, double limit, bool *marked) {
    for (int k = 0; k < bk_level_mesh(level).count; k++)
        marked[k] |= !(bk_error_at(&level->verdict.segments[k], member) < limit);
}

static void mark_pinned_switches(const bk_level *level, double limit, bool *marked) {
    const bk_mesh mesh = bk_level_mesh(level);
    const bk_events *events = &level->verdict.events;
    for (const bk_event *e = events->items; e < events->items + events->count; e++)
        for (int k = 0; e->loss > limit && k < mesh.count; k++)
            marked[k] |= mesh.segments[k].phase == e->phase &&
                         mesh.segments[k].from <= e->at + e->spacing &&
                         e->at - e->spacing <= mesh.segments[k].to;
}

/* The first tests are made segment by segment. For the others, slow decay shows where to look. */
void bk_mark_segments(const bk_level *level, double objective_error, bool *marked) {
    const bk_verdict *v = &level->verdict;
    const size_t local[] = {[BK_TEST_DEFECT] = MEMBER(defect),
                            [BK_TEST_STATE_LIMITS] = MEMBER(state_violation),
                            [BK_TEST_OTHER_LIMITS] = MEMBER(other_violation)};
    for (int i = 0; i < BK_TEST_COUNT; i++) {
        if (bk_test_passes(v->tests[i])) continue;
        if (i < BK_TEST_ESTIMATE)
            mark_above(level, local[i], BK_MARK_NEAR_LIMIT * v->tests[i].limit, marked);
        else
            mark_above(level, MEMBER(decay), BK_MARK_DECAY * v->worst.decay, marked);
    }
    if (bk_test_passes(v->tests[BK_TEST_ESTIMATE])) return;
    const double share = objective_error / bk_level_mesh(level).count;
    mark_above(level, MEMBER(violation_cost), share, marked);
    mark_pinned_switches(level, BK_MARK_NEAR_LIMIT * share, marked);
    mark_above(level, MEMBER(excess), fmax(share / BK_SAFETY, BK_MARK_WORST * v->worst.excess),
               marked);
    mark_above(level, MEMBER(defect_cost), fmax(share, BK_MARK_WORST * v->worst.defect_cost),
               marked);
}
