#include "transcription/holds.h"

#include "base/parameters.h"
#include "transcription/switches.h"

/* A hold draws a control to half its range beyond the bound. */
static const double ABOVE = 1.5, BELOW = -0.5;

void bk_set_holds(const bk_system *system, double weight) {
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            piece->place[(size_t)step * BK_AT_WIDTH + BK_AT_SMOOTHING] = bk_splat(weight);
}

/* A bit for each control. `switching` has those that switch in the phase. */
typedef struct {
    unsigned high, singular, switching;
} sides;

/* Puts a control on its arc before its switch (-1), or after it (1). */
static void take_arc(sides *s, const bk_event *e, int way) {
    const unsigned bit = 1U << e->row;
    const bool is_singular = e->singular == way,
               is_high = !is_singular && e->activates == (way > 0);
    *s = (sides){(s->high & ~bit) | is_high * bit, (s->singular & ~bit) | is_singular * bit,
                 s->switching | bit};
}

/* Follows the switches from *next on, as far as the middle of a segment. */
static void follow_switches(const bk_segment *segment, const bk_event **next, const bk_event *end,
                            sides *s) {
    if (segment->from == 0) {
        *s = (sides){0};
        while (*next < end && (*next)->phase < segment->phase) ++*next;
        for (const bk_event *e = *next; e < end && e->phase == segment->phase; e++)
            if (!(s->switching >> e->row & 1)) take_arc(s, e, -1);
    }
    for (; *next < end && (*next)->phase == segment->phase &&
           (*next)->at < bk_segment_fraction(segment, 0);
         ++*next)
        take_arc(s, *next, 1);
}

static sides hold_segment(const bk_system *system, const bk_piece *piece, int k, int first_node,
                          sides s) {
    const int count = system->mesh.segments[k].degree + 1;
    for (int i = 0; i < piece->stage->nu; i++) {
        if (!piece->stage->linear[i]) continue;
        double mean = 0;
        for (int j = 0; j < count && !(s.switching >> i & 1); j++)
            mean += bk_grid_weights(system->grids[k])[j] / 2 *
                    bk_share_at(system, piece, first_node + j, i);
        if (fabs(mean - 0.5) < 0.5 - BK_NEAR_BOUND)
            s.singular |= 1U << i;
        else
            s.high |= (unsigned)(mean > 0.5) << i;
        for (int j = 0; j < count; j++)
            *bk_centre_at(piece, first_node + j, i) = s.high >> i & 1 ? ABOVE : BELOW;
    }
    return s;
}

bool bk_hold_sides(bk_system *system, const bk_events *switches, bk_holds holds) {
    const bk_mesh mesh = system->mesh;
    const bk_event *next = switches->items;
    const bk_piece *piece = system->pieces;
    sides s = {0};
    system->smoothed = true;
    bk_set_holds(system, BK_HOLD);
    for (int k = 0, node = 0; k < mesh.count; k++) {
        follow_switches(&mesh.segments[k], &next, switches->items + switches->count, &s);
        if (mesh.segments[k].rank != system->rank) continue;
        const sides held = hold_segment(system, piece, k, node, s);
        holds.high[k] = held.high, holds.singular[k] = held.singular;
        node += mesh.segments[k].degree + 1;
        if (node < piece->nodes) continue;
        bk_piece_fill_spare(piece, piece->centres, piece->stage->nu);
        piece++, node = 0;
    }
    MPI_Allreduce(MPI_IN_PLACE, holds.high, mesh.count, MPI_UNSIGNED, MPI_BOR, system->comm);
    MPI_Allreduce(MPI_IN_PLACE, holds.singular, mesh.count, MPI_UNSIGNED, MPI_BOR, system->comm);
    unsigned any = 0;
    for (int k = 0; k < mesh.count; k++) any |= holds.singular[k];
    return any;
}

double bk_cost_of_holds(const bk_system *system) {
    double sum = 0;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int i = 0; i < piece->stage->nu; i++)
            for (int step = 0; step < piece->steps && piece->stage->linear[i]; step++) {
                const bk_vec *place = bk_place_at(piece, step);
                const bk_vec off = piece->centres[step * piece->stage->nu + i] - 0.5;
                sum += bk_lane_sum(bk_if_less(bk_vabs(off), bk_splat(1), bk_splat(0),
                                              place[BK_AT_WEIGHT] * place[BK_AT_SMOOTHING]));
            }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, system->comm);
    return sum * BELOW * BELOW / 2;
}
