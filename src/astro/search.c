#include "astro/search.h"

#include "astro/bookmark.h"
#include "base/error.h"

#include <string.h>

void bk_search_add(bk_mission *m, bk_trial trial) {
    trial.shadow_width = bk_shadow_width(bk_mission_density(m));
    /* Over many turns the objective hardly feels the start, and Newton's method throws it far. */
    const bk_end *from = &m->transfer.from;
    trial.start_is_held = isnan(from->fixed[BK_L]) && isnan(from->classical[BK_ANOMALY]) &&
                          m->sketch.revolutions > BK_FEW_TURNS;
    if (m->candidate_count + m->waiting < BK_MOST_CANDIDATES)
        m->candidates[m->candidate_count + m->waiting++] =
            (bk_candidate){.trial = trial,
                           .objective = INFINITY,
                           .revolutions = trial.guessed_revolutions,
                           .cold = !m->averaged || bk_transfer_chases(&m->transfer)};
}

bool bk_search_goes_on(const bk_mission *m) {
    return m->waiting > 0 && (!m->work.interrupted || m->candidate_count == 0);
}

double bk_turn_slope(const bk_result *result) {
    for (int i = 0; i < result->constant_effects.count; i++)
        if (!strcmp(result->constant_effects.items[i].name, "revolutions"))
            return result->constant_effects.items[i].value;
    return 0;
}

static bk_status solve_candidate(bk_mission *m, bk_candidate *c) {
    if (bk_bookmark_recall(m, c)) return BK_OK;
    c->hasty = (m->has_candidate || m->probing) && !c->cold && !m->transfer.least_fuel &&
               c->revolutions > 3;
    bk_result *result = NULL;
    BK_TRY(bk_mission_try_coarse(m, c, MPI_COMM_SELF, &result));
    /* Once others have converged, a failure most likely means too few or too many turns. */
    const bool expendable = m->has_candidate || m->probing;
    if (!bk_converged(result) && !c->cold && !m->work.interrupted && !expendable) {
        bk_result_destroy(&result);
        c->cold = true;
        BK_TRY(bk_mission_try_coarse(m, c, MPI_COMM_SELF, &result));
    }
    c->tried = !m->work.interrupted;
    if (bk_converged(result)) {
        c->objective = result->objective;
        c->slope = bk_turn_slope(result);
        c->revolutions = result->phases->duration / BK_TURN;
        c->days = result->phases->final[BK_T];
    }
    if (c->objective < (m->leader ? m->leader->objective : INFINITY)) {
        bk_result_destroy(&m->leader);
        m->leader = result;
    } else {
        bk_result_destroy(&result);
    }
    return BK_OK;
}

/* Stable, so that every rank finds the same order. */
static void sort(bk_candidate *candidates, int count) {
    for (int i = 1; i < count; i++) {
        const bk_candidate moved = candidates[i];
        int j = i;
        for (; j > 0 && candidates[j - 1].objective > moved.objective; j--)
            candidates[j] = candidates[j - 1];
        candidates[j] = moved;
    }
}

bk_status bk_search_round(bk_mission *m) {
    int rank = 0, size = 1;
    MPI_Comm_rank(m->comm, &rank);
    MPI_Comm_size(m->comm, &size);
    bk_candidate *round = m->candidates + m->candidate_count;
    m->stage = "search";
    bk_status status = BK_OK;
    for (int i = rank; i < m->waiting && status == BK_OK && !m->work.interrupted; i += size) {
        status = solve_candidate(m, &round[i]);
        m->has_candidate |= isfinite(round[i].objective);
    }
    BK_TRY(bk_mission_agree(m, status));
    for (int i = 0; i < m->waiting; i++)
        MPI_Bcast(&round[i], sizeof *round, MPI_BYTE, i % size, m->comm);
    m->candidate_count += m->waiting;
    m->waiting = 0;
    sort(m->candidates, m->candidate_count);
    m->has_candidate = isfinite(m->candidates->objective);
    return bk_bookmark_search(m);
}

double bk_search_bend(const bk_mission *m, const bk_candidate *of) {
    double bend = NAN, nearest = 0.2;
    for (int i = 0; i < m->candidate_count; i++) {
        const bk_candidate *c = &m->candidates[i];
        const double apart = c->revolutions - of->revolutions;
        if (isinf(c->objective) || fabs(apart) < 0.005 || fabs(apart) > nearest) continue;
        nearest = fabs(apart);
        bend = (c->slope - of->slope) / apart;
    }
    return bend;
}
