/* Branch and bound over the fraction, with interval arithmetic. */
#include "verify/dips.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"

typedef struct {
    const bk_limit *limit;
    const bk_between *between;
    double floor; /* a shallower dip is not looked for */
    double deepest, at;
    long boxes_left;
} search;

/* The most that a value of c can mean as a distance, on the box that was last enclosed. */
static double distance_of(const bk_limit *l, double c) {
    double squares = 0;
    for (int v = 0; v < l->inputs; v++)
        squares += pow(bk_interval_abs(l->out[1 + v]).low * l->units[v], 2);
    return c >= 0 ? 0 : fmin(-c / sqrt(squares), 1);
}

static double steepest_rate(const bk_limit *l) {
    bk_interval sum = {0, 0};
    for (int v = 0; v < l->inputs; v++) {
        const bk_interval part = bk_interval_product(l->out[1 + v], l->rates[v]);
        sum = (bk_interval){sum.low + part.low, sum.high + part.high};
    }
    return fmax(fabs(sum.low), fabs(sum.high));
}

static void note(search *s, double distance, double at) {
    if (distance > s->deepest) s->deepest = distance, s->at = at;
}

/* The mean value theorem gives a bound whose slack falls as the square of the span. */
static void search_span(search *s, bk_interval span) {
    const bk_limit *l = s->limit;
    const double middle = (span.low + span.high) / 2, value = bk_limit_at(l, s->between, middle);
    note(s, distance_of(l, value), middle);
    bk_limit_enclose(l, s->between, span);
    const double bound =
        distance_of(l, fmax(l->out[0].low, value - (span.high - middle) * steepest_rate(l)));
    if (bound <= fmax(s->floor, BK_DIP_SLACK * s->deepest)) return;
    if (span.high - span.low < 1e-15 || s->boxes_left-- < 0) {
        note(s, bound, middle);
        return;
    }
    search_span(s, (bk_interval){span.low, middle});
    search_span(s, (bk_interval){middle, span.high});
}

static bool search_segment(const bk_instance *in, const bk_segment *segment, const bk_limit *limits,
                           bk_segment_errors *errors, bk_crossing *crossing) {
    bk_arena scratch = {0};
    bk_between between = {0};
    bool fine = true;
    for (const bk_limit *l = limits; l < limits + in->model->blocks[segment->phase].row_count;
         l++) {
        if (!l->enclosure) continue;
        if (!between.points) fine = bk_between_create(in, segment, &scratch, &between);
        if (!fine) break;
        const bool is_mixed = l->row->has_control || l->row->size > 1;
        search s = {l, &between,
                    is_mixed ? BK_MIXED_DIP : fmax(in->options->tolerance, BK_LEAST_DIP),
                    .boxes_left = (long)BK_MOST_BOXES * between.points + BK_SPARE_BOXES};
        search_span(&s, (bk_interval){segment->from, segment->to});
        double *worst = is_mixed ? &errors->other_violation : &errors->state_violation;
        if (!is_mixed || s.deepest > s.floor) *worst = fmax(*worst, s.deepest);
        if (s.deepest > fmax(fmax(s.floor, BK_DEEP_DIP), crossing->distance) &&
            bk_crossing_find(l, &between, s.at, &scratch, crossing))
            crossing->distance = s.deepest, crossing->phase = segment->phase;
    }
    fine &= !scratch.failed;
    bk_arena_free(&scratch);
    return fine;
}

static bool search_mesh(const bk_instance *in, const bk_trajectory *trajectory,
                        bk_segment_errors *errors, bk_crossing *crossing) {
    const int size = bk_graph_size(in->model->graph);
    bk_arena scratch = {0};
    bk_limit *limits = NULL;
    bool fine = true;
    for (int k = 0, phase = -1; k < trajectory->mesh.count && fine; k++) {
        const bk_segment *segment = &trajectory->mesh.segments[k];
        if (!segment->values) continue;
        const int rows = in->model->blocks[segment->phase].row_count;
        if (segment->phase != phase) limits = BK_NEW(&scratch, bk_limit, rows);
        for (int r = 0; limits && segment->phase != phase && r < rows; r++)
            limits[r] = bk_limit_of(in, trajectory, segment->phase, r, &scratch);
        phase = segment->phase;
        fine = !scratch.failed && search_segment(in, segment, limits, &errors[k], crossing);
    }
    bk_graph_truncate(in->model->graph, size);
    bk_arena_free(&scratch);
    return fine;
}

bk_status bk_verify_dips(const bk_instance *in, const bk_trajectory *trajectory,
                         bk_segment_errors *errors, bk_arena *arena, bk_crossing *crossing) {
    int width = 0;
    for (int k = 0; k < in->model->phase_count; k++)
        if (in->model->blocks[k].state_count >= width) width = in->model->blocks[k].state_count + 1;
    double *room = BK_NEW(arena, double, 3 * width + 3);
    if (room)
        *crossing = (bk_crossing){
            .middle = room + 3, .normal = room + 3 + width, .way_round = room + 3 + 2 * width};
    BK_TRY(bk_agree(
        in->comm,
        room && search_mesh(in, trajectory, errors, crossing) ? BK_OK : BK_FAIL_MEMORY(in->error),
        in->error));
    struct {
        double distance;
        int rank;
    } leader = {crossing->distance, 0};
    MPI_Comm_rank(in->comm, &leader.rank);
    MPI_Allreduce(MPI_IN_PLACE, &leader, 1, MPI_DOUBLE_INT, MPI_MAXLOC, in->comm);
    if (leader.distance == 0) return BK_OK;
    room[0] = crossing->phase, room[1] = crossing->relation, room[2] = crossing->depth;
    MPI_Bcast(room, 3 * width + 3, MPI_DOUBLE, leader.rank, in->comm);
    crossing->distance = leader.distance;
    crossing->phase = (int)room[0], crossing->relation = (int)room[1], crossing->depth = room[2];
    return BK_OK;
}
