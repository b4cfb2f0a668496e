/* Near a junction a control is smeared or ragged, but its integral is right. So each jump goes
 * where it keeps that integral. */
#include "transcription/junctions.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "transcription/switches.h"

#include <string.h>

/* One control at one node. `pull` is the largest multiplier of a constraint on the states. */
typedef struct {
    double at, weight, share, pull;
} sample;

typedef struct {
    sample *samples; /* of one control in one phase, on every rank */
    int count;
    bk_event event; /* what its switches have in common */
    bk_events found;
    int singular_arcs;
    bool is_held, allows_singular;
} finder;

static void take_samples(finder *f, bk_mesh mesh, const bk_stage *stage, bk_grid_cache *grids,
                         MPI_Comm comm) {
    const int multipliers = bk_layout_of(stage).z, control = f->event.row;
    f->count = 0;
    for (const bk_segment *s = mesh.segments; s < mesh.segments + mesh.count; s++) {
        if (s->phase != f->event.phase) continue;
        sample *out = memset(f->samples + f->count, 0, sizeof *out * ((size_t)s->degree + 1));
        bk_grid *grid = NULL;
        f->count += s->degree + 1;
        if (!s->values || bk_grid_cache_get(grids, s->degree, &grid, NULL) != BK_OK) continue;
        for (int j = 0; j <= s->degree; j++) {
            out[j] = (sample){bk_segment_fraction(s, bk_grid_nodes(grid)[j]),
                              bk_grid_weights(grid)[j] * (s->to - s->from) / 2,
                              .share = bk_control_share(&stage->block->controls[control],
                                                        bk_segment_row(s, stage->nx + control)[j])};
            for (int r = 0; r < stage->kept; r++)
                out[j].pull = fmax(out[j].pull, fabs(bk_segment_row(s, multipliers + r)[j]));
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, f->samples, f->count * (int)(sizeof(sample) / sizeof(double)),
                  MPI_DOUBLE, MPI_SUM, comm);
}

static bool is_between(const sample *s) { return fabs(s->share - 0.5) < 0.5 - BK_NEAR_BOUND; }

/* Of the weights, or of the shares, from node `first` to before node `end`. */
static double integral(const finder *f, int first, int end, bool of_share) {
    double sum = 0;
    for (int j = first; j < end; j++)
        sum += f->samples[j].weight * (of_share ? f->samples[j].share : 1);
    return sum;
}

/* One past the nodes from `first` on that lie between the bounds. A touch of a bound is a ripple,
 * if it is of one node or brief. */
static int end_of_run(const finder *f, int first) {
    double length = 0, touch = 0;
    int end = first;
    for (int j = first; j < f->count; j++) {
        if (is_between(&f->samples[j])) {
            length += touch + f->samples[j].weight, touch = 0;
            end = j + 1;
            continue;
        }
        touch += f->samples[j].weight;
        if (end == first || (j > end && touch > BK_BRIEF_TOUCH * length)) break;
    }
    return end;
}

/* A jump from one share to another, among those nodes. */
static void add_jump(finder *f, int first, int end, double before, double after, int singular) {
    bk_event event = f->event;
    const double length = integral(f, first, end, false);
    const double lead = (integral(f, first, end, true) - after * length) / (before - after);
    event.at = integral(f, 0, first, false) + fmin(fmax(lead, 0), length);
    /* A jump that lies on a knot is sharp already. */
    const int edge = singular < 0 ? end : first;
    if (edge > 0 && edge < f->count &&
        f->samples[edge].at - f->samples[edge - 1].at < BK_SHORTEST_ARC &&
        (singular || first == end))
        event.at = f->samples[edge].at;
    event.activates = after > before;
    event.singular = singular;
    bk_events_add(&f->found, event);
}

static double mean_share(const finder *f, int first, int end) {
    return integral(f, first, end, true) / integral(f, first, end, false);
}

/* The outer nodes hold the smear, and as many again give the level beside it. */
static void add_singular_arc(finder *f, int first, int end) {
    const int edge = (int)fmax(fmin((end - first) / 4.0, BK_SMEARED_NODES), 1);
    for (int j = first; j < end; j++) f->is_held |= f->samples[j].pull > BK_HOLDING_MULTIPLIER;
    if (first > 0)
        add_jump(f, first, first + edge, round(f->samples[first - 1].share),
                 mean_share(f, first + edge, first + 2 * edge), 1);
    if (end < f->count)
        add_jump(f, end - edge, end, mean_share(f, end - 2 * edge, end - edge),
                 round(f->samples[end].share), -1);
    f->singular_arcs++;
}

/* An arc that fills no node. It keeps its integral and its middle, or else its end of the phase. */
static void add_pulse(finder *f, int first, int end) {
    const double side = round(f->samples[first > 0 ? first - 1 : end].share);
    double length = 0, middle = 0;
    for (const sample *s = f->samples + first; s < f->samples + end; s++) {
        length += s->weight * fabs(s->share - side);
        middle += s->weight * fabs(s->share - side) * s->at;
    }
    const double from = first == 0        ? 0
                        : end == f->count ? 1 - length
                                          : middle / length - length / 2;
    bk_event event = f->event;
    event.at = from, event.activates = side == 0;
    if (first > 0) bk_events_add(&f->found, event);
    event.at = from + length, event.activates = side != 0;
    if (end < f->count) bk_events_add(&f->found, event);
}

static void scan(finder *f) {
    for (int first = 0; first < f->count;) {
        const int end = end_of_run(f, first);
        if (f->allows_singular && end - first >= BK_FEWEST_SINGULAR_NODES &&
            integral(f, first, end, false) * f->count >= 1)
            add_singular_arc(f, first, end);
        else if (first > 0 && end < f->count &&
                 (f->samples[first - 1].share > 0.5) != (f->samples[end].share > 0.5))
            add_jump(f, first, end, round(f->samples[first - 1].share),
                     round(f->samples[end].share), 0);
        else if (end > first && (first > 0 || end < f->count))
            add_pulse(f, first, end);
        first = end + 1;
    }
}

bk_status bk_junctions_find(const bk_trajectory *trajectory, const bk_program *program,
                            bk_grid_cache *grids, MPI_Comm comm, bool allows_singular,
                            bk_events *switches, bk_error *error) {
    const long nodes = bk_mesh_nodes(trajectory->mesh);
    finder f = {.allows_singular = allows_singular};
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    switches->count = 0;
    if (nodes > BK_MOST_SINGULAR_NODES) return BK_OK;
    f.samples = BK_NEW(&f.found.arena, sample, nodes);
    bk_status status = bk_agree(comm, f.samples ? BK_OK : BK_FAIL_MEMORY(error), error);
    for (int k = 0; k + 1 < program->count && status == BK_OK; k++)
        for (int i = 0; i < program->stages[k].nu && i < BK_MOST_SEPARABLE; i++) {
            if (!program->stages[k].linear[i]) continue;
            f.event = (bk_event){.phase = k, .row = i, .jumps = true};
            take_samples(&f, trajectory->mesh, &program->stages[k], grids, comm);
            if (rank == 0) scan(&f);
        }
    if (f.is_held) f.found.count = 0;
    if (status == BK_OK) status = bk_events_gather(&f.found, comm, switches, error);
    bk_arena_free(&f.found.arena);
    return status;
}
