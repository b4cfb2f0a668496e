#include "transfer/flybys/solve.h"

#include "base/agree.h"
#include "base/error.h"
#include "transfer/flybys/tour.h"
#include "transfer/race.h"
#include "transfer/run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* What every rank knows of a tour. Only its owner has anything but zeros before they are summed. */
typedef struct {
    double index, value, is_solved, first_span, span, x[BK_MOST_UNKNOWNS];
} standing;

typedef struct {
    const bk_problem *problem;
    bk_error *error;
    bk_race race;
    bk_itinerary itinerary;
    int count, running; /* the second, of the standings */
    bk_draw *draws;
    bk_tour **tours;
    standing *standings; /* best first */
} contest;

typedef enum { OPENING, IMPROVING, TIGHTENING, FINISHING } round_kind;

static int by_strain(const void *a, const void *b) {
    const bk_draw *p = a, *q = b;
    if (p->strain != q->strain) return p->strain < q->strain ? -1 : 1;
    return p->index - q->index;
}

static int by_value(const void *a, const void *b) {
    const standing *p = a, *q = b;
    if (p->value != q->value) return p->value < q->value ? -1 : 1;
    return (p->index > q->index) - (p->index < q->index);
}

static bk_status draw_tours(contest *c) {
    bk_arena *arena = &c->itinerary.arena;
    if (!bk_itinerary_create(c->problem->transfer, &c->itinerary)) return BK_FAIL_MEMORY(c->error);
    const int asked = c->race.options.starts;
    c->count = asked > 1 ? asked : BK_TOURS_A_CHOICE * bk_itinerary_open_dates(&c->itinerary);
    const size_t count = (size_t)c->count;
    c->draws = BK_NEW(arena, bk_draw, BK_DRAWS_A_TOUR * count);
    c->tours = BK_NEW(arena, bk_tour *, count);
    c->standings = BK_NEW(arena, standing, count);
    if (arena->failed) return BK_FAIL_MEMORY(c->error);
    for (int i = 0; i < BK_DRAWS_A_TOUR * c->count; i++)
        c->draws[i] = bk_itinerary_draw(&c->itinerary, i);
    qsort(c->draws, BK_DRAWS_A_TOUR * count, sizeof *c->draws, by_strain);
    for (; c->running < c->count; c->running++) c->standings[c->running].index = c->running;
    return BK_OK;
}

static bk_status open_tour(contest *c, int index) {
    bk_tour *tour = c->tours[index] = calloc(1, sizeof *tour);
    if (!tour) return BK_FAIL_MEMORY(c->error);
    tour->itinerary = &c->itinerary, tour->log = &c->race.log, tour->error = c->error;
    snprintf(tour->trying, sizeof tour->trying, "tour %d of %d", index + 1, c->count);
    BK_TRY(bk_tour_open(tour, &c->draws[index]));
    return bk_tour_improve(tour, BK_FIRST_TOUR_STEPS);
}

static bk_status finish_tour(contest *c, bk_tour *tour, standing *own) {
    const bk_options *options = &c->race.options;
    bk_log *log = &c->race.log;
    BK_TRY(bk_tour_finish(tour, options->tolerance,
                          bk_transfer_tolerance(c->problem->transfer, options)));
    bk_part parts[BK_MOST_FLYBYS + 1];
    for (int k = 0; k < c->itinerary.leg_count; k++)
        parts[k] =
            (bk_part){&tour->legs[k].model, &tour->legs[k].adapter.flow, &tour->legs[k].solution};
    bk_result *result = NULL;
    const bk_status status = bk_report_parts(c->problem, log, c->itinerary.leg_count, parts,
                                             bk_itinerary_wait(&c->itinerary, tour->search.at.x),
                                             !log->interrupted, &result, c->error);
    own->is_solved = status == BK_OK && result->outcome == BK_SOLVED;
    bk_race_offer(&c->race, &result);
    return status;
}

static bk_status advance(contest *c, round_kind kind, standing *own) {
    const int index = (int)own->index;
    if (kind == OPENING) BK_TRY(open_tour(c, index));
    bk_tour *tour = c->tours[index];
    if (kind == IMPROVING) BK_TRY(bk_tour_improve(tour, BK_TOUR_STEPS));
    if (kind == TIGHTENING) BK_TRY(bk_tour_tighten(tour, BK_COARSE_TOLERANCE, true));
    if (kind == FINISHING) BK_TRY(finish_tour(c, tour, own));
    own->value = bk_tour_cost(tour);
    own->first_span = tour->legs->to - tour->legs->from;
    own->span = 0;
    for (int k = 0; k < c->itinerary.leg_count; k++)
        own->span += tour->legs[k].to - tour->legs[k].from;
    memcpy(own->x, tour->search.at.x, sizeof own->x);
    return BK_OK;
}

/* Collective. Advances the tours of these standings. */
static bk_status run_round(contest *c, round_kind kind, standing *first, int count) {
    MPI_Comm comm = c->race.shared->comm;
    bk_status status = BK_OK;
    for (standing *s = first; s < first + count && status == BK_OK; s++)
        if ((int)s->index % c->race.ranks == c->race.rank)
            status = advance(c, kind, s);
        else
            *s = (standing){0};
    BK_TRY(bk_agree(comm, status, c->error));
    MPI_Allreduce(MPI_IN_PLACE, first, count * (int)(sizeof *first / sizeof(double)), MPI_DOUBLE,
                  MPI_SUM, comm);
    MPI_Allreduce(MPI_IN_PLACE, &c->race.log.interrupted, 1, MPI_C_BOOL, MPI_LOR, comm);
    return BK_OK;
}

static bool are_alike(const contest *c, const standing *a, const standing *b) {
    return fabs(a->first_span - b->first_span) + fabs(a->span - b->span) < M_PI &&
           bk_itinerary_distance(&c->itinerary, a->x, b->x) < BK_SAME_TOUR;
}

/* Keeps the best, each dip once. */
static void thin(contest *c, int most) {
    int kept = 1;
    qsort(c->standings, (size_t)c->running, sizeof *c->standings, by_value);
    for (const standing *s = c->standings + 1; s < c->standings + c->running && kept < most; s++) {
        bool is_new = isfinite(s->value);
        for (int i = 0; i < kept; i++) is_new &= !are_alike(c, s, &c->standings[i]);
        if (is_new) c->standings[kept++] = *s;
    }
    c->running = kept;
}

static bk_status run_contest(contest *c) {
    BK_TRY(bk_agree(c->race.shared->comm, draw_tours(c), c->error));
    const int keeps[] = {c->count / BK_TOUR_THINNING, BK_FINALISTS, BK_FINALISTS};
    for (round_kind kind = OPENING; kind < FINISHING; kind++) {
        BK_TRY(run_round(c, kind, c->standings, c->running));
        thin(c, keeps[kind]);
    }
    double best = INFINITY;
    for (int first = 0, count = 0; first < c->running; first += count) {
        standing *s = c->standings + first;
        if (first && (c->race.log.interrupted || s->value > best * (1 + BK_CLOSE_TOUR))) break;
        for (count = 1;
             first + count < c->running && s[count].value < s->value * (1 + BK_CLOSE_TOUR);)
            count++;
        BK_TRY(run_round(c, FINISHING, s, count));
        for (int i = 0; i < count; i++)
            if (s[i].is_solved != 0) best = fmin(best, s[i].value);
    }
    return BK_OK;
}

bk_status bk_solve_flybys(const bk_problem *problem, bk_log *log, bk_result **out,
                          bk_error *error) {
    contest c = {problem, .error = error};
    bk_race_open(&c.race, log);
    const bk_status status = run_contest(&c);
    for (int i = 0; c.tours && i < c.count; i++) {
        if (c.tours[i]) bk_tour_close(c.tours[i]);
        free(c.tours[i]);
    }
    bk_arena_free(&c.itinerary.arena);
    return bk_race_close(&c.race, status, out, error);
}
