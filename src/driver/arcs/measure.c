#include "driver/arcs/measure.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/random.h"
#include "driver/start.h"
#include "model/arcs/cut.h"
#include "transcription/instance.h"

/* NULL for a control that its bounds fix. */
static const bk_unknown *unknown_of(const bk_model *model, int arc, bk_expr symbol) {
    const bk_block *block = &model->blocks[arc];
    for (int i = 0; i < block->state_count; i++)
        if (block->states[i].symbol == symbol) return &block->states[i];
    for (int i = 0; i < block->control_count; i++)
        if (block->controls[i].symbol == symbol) return &block->controls[i];
    for (int i = 0; i < model->problem->parameter_count; i++)
        if (model->q[i].symbol == symbol) return &model->q[i];
    return NULL;
}

static const bk_variable *variable_of(const bk_problem *problem, const bk_phase *phase, int v) {
    if (v < phase->state_count) return &phase->states[v];
    v -= phase->state_count;
    return v < phase->control_count ? &phase->controls[v]
                                    : &problem->parameters[v - phase->control_count];
}

/* The size of an argument is its spread over points that lie up to half a unit off the guess. */
static void measure_arc(bk_itinerary *it, int k, bk_instance *in, int arc) {
    const bk_course *c = &it->courses[k];
    const bk_phase *phase = &it->problem->phases[k];
    const int count = phase->state_count + phase->control_count + it->problem->parameter_count,
              width = count + 1;
    bk_expr *symbols = BK_NEW(&in->arena, bk_expr, width);
    double *points = BK_NEW(&in->arena, double, BK_PROBE_POINTS *width);
    uint64_t seed = 1;
    if (!symbols || !points) return;
    for (int v = 0; v < count; v++) {
        const bk_variable *variable = variable_of(it->problem, phase, v);
        const bk_unknown *u = unknown_of(in->model, arc, symbols[v] = variable->symbol);
        if (u) c->units[v] = fmax(c->units[v], u->unit);
        for (int i = 0; i < BK_PROBE_POINTS; i++)
            points[i * width + v] = u ? fmin(fmax(bk_guess_at(u->guess, bk_probe_fraction(i)) +
                                                      u->unit * bk_random(&seed) / 2,
                                                  u->low),
                                             u->high)
                                      : variable->bounds.low_value;
    }
    symbols[count] = phase->time;
    for (int i = 0; i < BK_PROBE_POINTS; i++)
        points[i * width + count] = c->start + bk_probe_fraction(i) * (c->end - c->start);
    for (bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++) {
        const bk_expr argument = bk_itinerary_fold(it, jump->argument);
        double low = INFINITY, high = -INFINITY;
        for (int i = 0; i < BK_PROBE_POINTS && !jump->run_count; i++) {
            const double value = bk_value(it->graph, argument, width, symbols, points + i * width);
            low = fmin(low, value), high = fmax(high, value);
        }
        if (isfinite(high - low)) jump->size = fmax(jump->size, high - low);
    }
}

static bk_status measure(bk_itinerary *it, bk_instance *in) {
    BK_TRY(bk_instance_open(in, (bk_formulation){.horizon = 1}));
    BK_TRY(bk_instance_agree(in, !bk_start_choose(in->model, in->probes, (bk_start){0})));
    for (int k = 0, arc = 0; k < it->problem->phase_count; k++) {
        bk_course *c = &it->courses[k];
        const bk_phase *phase = &it->problem->phases[k];
        const int length = in->model->blocks[arc].duration_index;
        if (!c->cut_count && length >= 0)
            c->end = c->start + bk_guess_at(in->model->q[length].guess, 0);
        MPI_Bcast(&c->end, 1, MPI_DOUBLE, 0, in->comm);
        c->units = BK_NEW(&it->arena, double,
                          phase->state_count + phase->control_count + it->problem->parameter_count);
        for (int a = 0; a <= c->cut_count && c->units; a++) measure_arc(it, k, in, arc++);
        for (bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++) {
            if (jump->size == 0) jump->size = 1;
            MPI_Bcast(&jump->size, 1, MPI_DOUBLE, 0, in->comm);
        }
    }
    return bk_instance_agree(in, it->arena.failed);
}

bk_status bk_measure_itinerary(bk_itinerary *itinerary, const bk_log *log, bk_error *error) {
    if (itinerary->courses->units) return BK_OK;
    bk_problem cut;
    bk_instance in = {&cut, log->options, log->comm, .error = error};
    bk_status status = bk_agree(log->comm, bk_cut_problem(itinerary, &cut, error), error);
    if (status == BK_OK) status = measure(itinerary, &in);
    bk_instance_close(&in);
    bk_arena_free(&cut.arena);
    return status;
}
