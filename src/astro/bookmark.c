#include "astro/bookmark.h"

#include "solver/checkpoint.h"

#include <string.h>

/* The values of a candidate. Those of its trial come first, and tell it from the others. */
enum { TRIAL_VALUES = 6, CANDIDATE_VALUES = TRIAL_VALUES + 5 };

static void pack(const bk_candidate *c, bk_named_value *values) {
    const bk_trial *t = &c->trial;
    const bk_named_value all[CANDIDATE_VALUES] = {{"fewest_turns", t->revolutions.low},
                                                  {"most_turns", t->revolutions.high},
                                                  {"guessed_turns", t->guessed_revolutions},
                                                  {"guessed_days", t->guessed_days},
                                                  {"laps", t->laps},
                                                  {"shadow_width", t->shadow_width},
                                                  {"objective", c->objective},
                                                  {"slope", c->slope},
                                                  {"turns", c->revolutions},
                                                  {"days", c->days},
                                                  {"cold", c->cold}};
    memcpy(values, all, sizeof all);
}

static bk_candidate unpack(const bk_named_value *v) {
    return (bk_candidate){.trial = {.revolutions = {v[0].value, v[1].value},
                                    .guessed_revolutions = v[2].value,
                                    .guessed_days = v[3].value,
                                    .laps = (int)fmin(fmax(v[4].value, -1e9), 1e9),
                                    .shadow_width = v[5].value},
                          .objective = v[6].value,
                          .slope = v[7].value,
                          .revolutions = v[8].value,
                          .days = v[9].value,
                          .cold = v[10].value != 0,
                          .tried = true};
}

static int count_tried(const bk_mission *m) {
    int count = 0;
    for (int i = 0; i < m->candidate_count; i++) count += m->candidates[i].tried;
    return count;
}

static void add_candidate(const bk_candidate *candidate, bk_result *iterate) {
    bk_named_value values[CANDIDATE_VALUES];
    pack(candidate, values);
    bk_checkpoint_add(iterate, CANDIDATE_VALUES, values);
}

/* The list ends with the candidates, and then the trial as one more. */
void bk_bookmark_write(const bk_mission *m, bk_result *iterate) {
    const bk_bookmark place = !iterate->checkpoint.count ? BK_IN_SEARCH
                              : m->stage                 ? BK_IN_SHARPENING
                                                         : BK_IN_LAST_SOLVES;
    const bk_named_value values[] = {{"bookmark", place}, {"candidates", count_tried(m)}};
    bk_checkpoint_add(iterate, sizeof values / sizeof *values, values);
    for (int i = 0; i < m->candidate_count; i++)
        if (m->candidates[i].tried) add_candidate(&m->candidates[i], iterate);
    add_candidate(&(bk_candidate){.trial = *m->on_trial}, iterate);
}

/* The first of the stored candidates, or NULL. */
static const bk_named_value *find_stored(const bk_mission *m, int *count) {
    const double stored = bk_checkpoint_state(m->options, "candidates");
    *count = 0;
    if (!(stored >= 0 && stored <= BK_MOST_CANDIDATES)) return NULL;
    const bk_named_values all = m->options->guess->checkpoint;
    const int first = all.count - CANDIDATE_VALUES * ((int)stored + 1);
    if (first < 0) return NULL;
    *count = (int)stored;
    return all.items + first;
}

/* The averaged solution stands in for an iterate, with its values on rank 0 alone. */
bk_status bk_bookmark_search(bk_mission *m) {
    const bk_options *options = m->options;
    int stored = 0, rank = 0;
    find_stored(m, &stored);
    if (!options->checkpoint || !m->averaged || count_tried(m) <= stored) return BK_OK;
    const double now = MPI_Wtime() - m->work.started;
    int due = m->work.interrupted || now - m->bookmarked_at > fmin(options->checkpoint_seconds, 1);
    MPI_Bcast(&due, 1, MPI_INT, 0, m->comm);
    if (!due) return BK_OK;
    m->bookmarked_at = now;
    MPI_Comm_rank(m->comm, &rank);
    bk_result iterate = *m->averaged;
    bk_result_segment segment = *iterate.segments;
    if (rank != 0) segment.values = NULL;
    iterate.segments = &segment;
    iterate.arena = (bk_arena){0};
    iterate.comm = m->comm;
    iterate.outcome = BK_INTERRUPTED;
    iterate.message = "a checkpoint of an unfinished search, with the averaged solution";
    m->on_trial = &m->candidates->trial;
    const bk_status status = options->checkpoint(&iterate, options->checkpoint_context, m->error);
    bk_arena_free(&iterate.arena);
    return status;
}

bk_bookmark bk_bookmark_read(bk_mission *m, bk_trial *trial) {
    int count = 0;
    const bk_named_value *values = find_stored(m, &count);
    const double place = bk_checkpoint_state(m->options, "bookmark");
    if (!values) return BK_NO_BOOKMARK;
    if (place != BK_IN_SHARPENING && place != BK_IN_LAST_SOLVES) return BK_IN_SEARCH;
    for (m->candidate_count = 0; m->candidate_count < count; values += CANDIDATE_VALUES)
        m->candidates[m->candidate_count++] = unpack(values);
    *trial = unpack(values).trial;
    return (bk_bookmark)place;
}

bool bk_bookmark_recall(const bk_mission *m, bk_candidate *candidate) {
    bk_named_value wanted[CANDIDATE_VALUES];
    pack(candidate, wanted);
    int count = 0;
    const bk_named_value *values = find_stored(m, &count);
    for (int i = 0; i < count; i++, values += CANDIDATE_VALUES) {
        bool same = true;
        for (int k = 0; k < TRIAL_VALUES; k++)
            same &= values[k].value == wanted[k].value ||
                    fabs(values[k].value - wanted[k].value) < 1e-9; /* on another processor */
        if (!same) continue;
        const bk_trial trial = candidate->trial;
        *candidate = unpack(values);
        candidate->trial = trial;
        return true;
    }
    return false;
}
