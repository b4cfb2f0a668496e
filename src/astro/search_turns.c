/* The objective against the number of turns is a smooth trend, on which rides a ripple with one or
 * two dips a turn. Each solve fixes the number, and gives the objective and its slope there. Cubics
 * between neighbours find the dips, and parabolas through dips that are whole turns apart find the
 * bottom of the trend. */
#include "astro/search.h"
#include "base/error.h"

enum { STEPS_A_TURN = 6, MOST_ROUNDS = 24 };
static const double STEP = 1.0 / STEPS_A_TURN;

typedef struct {
    bk_mission *m;
    bool whole;       /* the target fixes the longitude, so only whole turns can be chosen */
    bk_interval span; /* that the file allows */
    double goal;      /* a relative gain below this is not worth a solve */
} search;

static double within(bk_interval span, double turns) {
    return fmin(fmax(turns, span.low), span.high);
}

static void propose(const search *s, double turns) {
    bk_mission *m = s->m;
    if (s->whole) turns = s->span.low + round(turns - s->span.low);
    turns = within(s->span, turns);
    for (int i = 0; i < m->candidate_count + m->waiting; i++)
        if (fabs(m->candidates[i].revolutions - turns) < 1e-6 * fmin(turns, 10)) return;
    bk_search_add(m, (bk_trial){.revolutions = {turns, turns}, .guessed_revolutions = turns});
}

/* From the top down, since too few turns are what fails, and failures cost less after a success. */
static void scan(const search *s, double low, double high, double step) {
    if (s->whole) step = 1;
    for (int i = (int)((high - low) / step + 1e-9); i >= 0; i--)
        if (low + i * step > step / 2 || s->span.low > step / 2) propose(s, low + i * step);
}

/* The nearest candidate on one side, within a step or so, or else among those whole turns away. */
static const bk_candidate *neighbour(const search *s, const bk_candidate *of, int side,
                                     bool whole) {
    const bk_candidate *nearest = NULL;
    for (int i = 0; i < s->m->candidate_count; i++) {
        const bk_candidate *c = &s->m->candidates[i];
        const double apart = side * (c->revolutions - of->revolutions);
        if (whole ? apart < 0.5 || fabs(remainder(apart, 1)) > 0.03
                  : apart <= 0 || apart > 1.6 * STEP)
            continue;
        if (!nearest || apart < side * (nearest->revolutions - of->revolutions)) nearest = c;
    }
    return nearest;
}

/* The lowest point of the cubic through two candidates, where `a` slopes down towards `b`. */
static double dip(const bk_candidate *a, const bk_candidate *b, double *objective) {
    const double width = b->revolutions - a->revolutions, rise = b->objective - a->objective;
    const double c1 = a->slope * width, c3 = c1 + b->slope * width - 2 * rise, c2 = rise - c1 - c3;
    const double x = -c1 / (c2 + sqrt(c2 * c2 - 3 * c1 * c3));
    *objective = x > 0 && x < 1 ? a->objective + x * (c1 + x * (c2 + x * c3)) : INFINITY;
    return a->revolutions + x * width;
}

/* Goes downhill from each candidate, if that might beat the best. */
static void descend(const search *s) {
    enum { MOST_AT_ONCE = 4 };
    bk_mission *m = s->m;
    const double best = m->candidates->objective, to_beat = best - s->goal * fabs(best);
    const double bend = bk_search_bend(m, m->candidates);
    for (int i = 0; i < m->candidate_count && m->waiting < MOST_AT_ONCE; i++) {
        const bk_candidate *c = &m->candidates[i];
        const int side = c->slope < 0 ? 1 : -1;
        const bk_candidate *next = neighbour(s, c, side, false);
        if (isinf(c->objective) || (next && next->objective < c->objective)) continue;
        const double room =
            next ? fabs(next->revolutions - c->revolutions) : fmin(STEP, c->revolutions / 2);
        double turns = c->revolutions + side * room / (next ? 2 : 1);
        double hope = c->objective - fabs(c->slope) * room / 2;
        if (next && isfinite(next->objective)) {
            turns = dip(c, next, &hope);
            if (i > 0) hope -= (c->objective - hope) / 2;   /* the cubic may be too cautious */
        } else if (!next && bend * room > fabs(c->slope)) { /* one dip is much like another */
            turns = c->revolutions - c->slope / bend;
            hope = c->objective - c->slope * c->slope / bend;
        }
        if (hope < to_beat) propose(s, turns);
    }
}

/* How far from `a` the parabola through three candidates is lowest, and by how much. NaN where it
 * has no bottom. */
static double vertex(const bk_candidate *a, const bk_candidate *b, const bk_candidate *c,
                     double *gain) {
    *gain = INFINITY;
    if (!b || !c) return NAN;
    const double xb = round(b->revolutions - a->revolutions),
                 xc = round(c->revolutions - a->revolutions);
    const double to_b = (b->objective - a->objective) / xb,
                 to_c = (c->objective - a->objective) / xc;
    const double bend = (to_c - to_b) / (xc - xb), x = (xb - to_b / bend) / 2;
    if (!(bend > 0) || !isfinite(x)) return NAN;
    *gain = bend * x * x;
    return x;
}

/* Whole turns from the best, as near to `shift` as the span allows. */
static void propose_shift(const search *s, double shift) {
    const double best = s->m->candidates->revolutions;
    shift =
        within((bk_interval){ceil(s->span.low - best - 1e-9), floor(s->span.high - best + 1e-9)},
               round(shift));
    if (shift != 0) propose(s, best + shift);
}

static void follow_trend(const search *s) {
    const bk_candidate *best = s->m->candidates;
    const bk_candidate *below = neighbour(s, best, -1, true), *above = neighbour(s, best, 1, true);
    const double stride = fmax(round(best->revolutions / 300), 1),
                 enough = s->goal * best->objective;
    double gain = 0;
    if (!below && !above) {
        propose_shift(s, -stride);
        propose_shift(s, stride);
    } else if (below && above) {
        const double x = vertex(best, below, above, &gain);
        if (isnan(x)) propose_shift(s, trunc(round(below->revolutions - best->revolutions) / 2));
        if (isnan(x)) propose_shift(s, trunc(round(above->revolutions - best->revolutions) / 2));
        if (!isnan(x) && gain > enough) propose_shift(s, x);
    } else {
        const bk_candidate *behind = below ? below : above;
        const int side = below ? 1 : -1;
        const double last = fabs(best->revolutions - behind->revolutions);
        const double x = side * vertex(best, behind, neighbour(s, behind, -side, true), &gain);
        const double blind = best->revolutions < BK_FEW_TURNS ? 1 : 2 * last;
        if (behind->objective - best->objective > enough || best->revolutions < BK_FEW_TURNS)
            propose_shift(s, side * fmax(isnan(x) ? blind : fmin(x, 6 * last), 1));
    }
}

static void start(const search *s, double estimate) {
    /* The ripple is about a tenth of what one turn costs. */
    const bool ripple_matters = 0.1 / estimate > s->goal;
    const double middle = within((bk_interval){s->span.low + 0.5, s->span.high - 0.5}, estimate);
    if (s->span.low == s->span.high || (estimate >= BK_FEW_TURNS && (s->whole || !ripple_matters)))
        propose(s, estimate);
    else if (estimate >= BK_FEW_TURNS)
        scan(s, middle - 0.5, middle + 0.5 - STEP, STEP);
    else
        scan(s, 0.95 * estimate - (s->whole ? 0.5 : STEP), 1.05 * estimate + 1,
             fmin(STEP, fmax(estimate / 2, STEP / 2)));
    if (!s->m->waiting) propose(s, estimate);
}

static search begin(bk_mission *m) {
    const bk_transfer *transfer = &m->transfer;
    const double gap = transfer->to.fixed[BK_L] - transfer->from.nominal[BK_L];
    search s = {m, !isnan(gap), transfer->revolutions, bk_mission_tolerance(m)};
    /* The search sees the shadows smoothed, and over very many turns it is slow. */
    if (transfer->eclipse) s.goal = fmax(s.goal, m->sketch.revolutions > 1000 ? 2e-4 : 1e-5);
    /* With many turns, the coarse grids cannot tell smaller gains apart. */
    if (m->sketch.revolutions < 100 && !transfer->least_fuel) s.goal /= 10;
    if (s.whole) {
        const double fraction = bk_wrap_angle(gap) / BK_TURN;
        s.span.low = fmax(ceil(s.span.low), fraction == 0) + fraction;
        s.span.high = fmax(floor(s.span.high) + fraction, s.span.low);
    }
    s.span.low = fmax(s.span.low, fmin(1e-3, s.span.high));
    return s;
}

/* The fastest spiral between round orbits has almost the fewest turns that will do, so an estimate
 * that is a little low would fail a whole scan. This tries the top of that scan, and then more and
 * more turns. *raised tells that it took more. */
static bk_status find_foothold(const search *s, double estimate, bool *raised) {
    enum { MOST_PROBES = 4 };
    bk_mission *m = s->m;
    double turns = estimate + 0.5 - STEP;
    m->probing = true;
    for (int probe = 0; probe < MOST_PROBES && !m->has_candidate; probe++) {
        propose(s, turns);
        if (!bk_search_goes_on(m)) break;
        BK_TRY(bk_search_round(m));
        *raised = probe > 0 && m->has_candidate;
        turns += (0.5 + 0.01 * estimate) * (1 << probe);
    }
    m->probing = false;
    return BK_OK;
}

bk_status bk_search_turns(bk_mission *m) {
    const search s = begin(m);
    const double estimate = within(s.span, m->sketch.revolutions);
    bool raised = false;
    if (m->averaged && !m->transfer.least_fuel && s.span.low < s.span.high &&
        estimate >= BK_FEW_TURNS && estimate < 500)
        BK_TRY(find_foothold(&s, estimate, &raised));
    start(&s, raised ? m->candidates->revolutions - 0.5 + STEP : estimate);
    for (int round = 0;
         round < MOST_ROUNDS && (bk_search_goes_on(m) || (round == 0 && !m->work.interrupted));
         round++) {
        BK_TRY(bk_search_round(m));
        /* Over many turns, the averaged model's count costs under 1e-4 of the objective. */
        const bool trusted = m->averaged && estimate > 500 && s.goal > 1e-4;
        if (s.span.low == s.span.high || (trusted && isfinite(m->candidates->objective))) break;
        if (isfinite(m->candidates->objective)) {
            if (!s.whole && 0.1 / estimate > s.goal) descend(&s);
            if (!m->waiting) follow_trend(&s);
        } else if (round == 0) {
            scan(&s, 0.85 * estimate - 0.5, 1.3 * estimate + 2, fmax(estimate / 10, 0.5));
        }
    }
    return BK_OK;
}
