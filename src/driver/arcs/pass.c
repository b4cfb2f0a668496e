#include "driver/arcs/pass.h"

#include "base/agree.h"
#include "base/parameters.h"
#include "base/random.h"
#include "driver/arcs/guess.h"
#include "driver/arcs/join.h"
#include "driver/resume.h"
#include "driver/solve.h"
#include "driver/start.h"
#include "model/arcs/cut.h"

typedef struct {
    bk_passes *passes;
    const bk_options *asked;
    bk_options options;
    bk_problem cut;
    bk_solver solver;
    bk_level level;
    bk_result *result;
    const bk_gate *gate; /* the newest, or NULL */
    double *detour;
} pass;

static bk_status agree(const bk_passes *p, bk_status status) {
    return bk_agree(p->log->comm, status, p->error);
}

static bool is_cut(const bk_itinerary *it) {
    bool any = false;
    for (int k = 0; k < it->problem->phase_count; k++) {
        const bk_course *c = &it->courses[k];
        any |= c->cut_count > 0;
        for (int j = 0; j < c->jumps.count; j++) any |= c->jumps.items[j].run_count > 0;
    }
    return any;
}

static bk_status join_checkpoint(bk_result *iterate, void *context, bk_error *error) {
    const pass *p = context;
    bk_join_arcs(&p->passes->itinerary, iterate);
    BK_TRY(bk_agree(p->passes->log->comm, iterate->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK,
                    error));
    return p->asked->checkpoint(iterate, p->asked->checkpoint_context, error);
}

/* Without cuts the guess serves as it is, with its mesh and its multipliers. */
static bk_status prepare(pass *p) {
    bk_itinerary *it = &p->passes->itinerary;
    const bk_result *guess = p->options.guess;
    BK_TRY(agree(p->passes, bk_cut_problem(it, &p->cut, p->passes->error)));
    if (!is_cut(it)) return BK_OK;
    p->options.guess = NULL;
    if (p->options.checkpoint)
        bk_options_set_checkpoint(&p->options, p->options.checkpoint_seconds, join_checkpoint, p);
    if (guess) BK_TRY(bk_guess_arcs(it, guess, &p->cut, p->passes->error));
    if (p->gate) bk_guess_detour(it, p->gate, p->detour, &p->cut);
    return BK_OK;
}

static void take_times(pass *p) {
    bk_itinerary *it = &p->passes->itinerary;
    const bk_result_phase *arc = p->result->phases;
    double *times = BK_NEW(&it->arena, double, p->cut.phase_count + it->problem->phase_count),
           *next = times;
    p->passes->has_vanished_arc = false;
    for (const bk_course *c = it->courses; times && c < it->courses + it->problem->phase_count;
         c++) {
        const double span = arc[c->cut_count].start + arc[c->cut_count].duration - arc->start;
        for (int a = 0; a <= c->cut_count; a++, arc++) {
            const bool is_found = (a > 0 && c->cuts[a - 1].jump >= 0 && c->cuts[a - 1].when < 0) ||
                                  (a < c->cut_count && c->cuts[a].jump >= 0 && c->cuts[a].when < 0);
            p->passes->has_vanished_arc |= is_found && arc->duration < BK_VANISHED_ARC * span;
            *next++ = arc->start;
        }
        *next++ = arc[-1].start + arc[-1].duration;
    }
    if (!times) return;
    MPI_Bcast(times, (int)(next - times), MPI_DOUBLE, 0, p->passes->log->comm);
    MPI_Bcast(&p->passes->has_vanished_arc, 1, MPI_C_BOOL, 0, p->passes->log->comm);
    bk_itinerary_retime(it, times);
}

static void add_gate(pass *p, const bk_crossing *crossing) {
    bk_itinerary *it = &p->passes->itinerary;
    bk_graph *g = it->graph;
    int k = 0, index = crossing->phase;
    while (index > it->courses[k].cut_count) index -= it->courses[k++].cut_count + 1;
    bk_course *c = &it->courses[k];
    const bk_phase *phase = &it->problem->phases[k];
    const int last = p->solver.instance.model->blocks[crossing->phase].state_count;
    const double start = bk_arc_start(c, index),
                 duration = p->result->phases[crossing->phase].duration;
    bk_gate gate = {start + crossing->middle[last] * duration, BK_ZERO};
    bk_gate *gates = bk_arena_grow(&it->arena, c->gates, c->gate_count, sizeof gate);
    p->detour = BK_NEW(&it->arena, double, phase->state_count);
    if (!gates || !p->detour) return;
    gate.plane = bk_mul(g, bk_number(g, crossing->normal[last] / duration),
                        bk_sub(g, phase->time, bk_number(g, gate.time)));
    for (int i = 0; i < phase->state_count; i++) {
        gate.plane =
            bk_add(g, gate.plane,
                   bk_mul(g, bk_number(g, crossing->normal[i]),
                          bk_sub(g, phase->states[i].symbol, bk_number(g, crossing->middle[i]))));
        p->detour[i] = crossing->way_round[i] - crossing->middle[i];
    }
    if (crossing->relation >= 0 && c->depths[crossing->relation] == 0)
        c->depths[crossing->relation] = crossing->depth;
    (c->gates = gates)[c->gate_count] = gate;
    p->gate = &gates[c->gate_count++];
}

static bk_status solve_once(pass *p, bool may_add_gate) {
    bk_passes *passes = p->passes;
    BK_TRY(prepare(p));
    const bool was_cut = is_cut(&passes->itinerary);
    BK_TRY(bk_solver_run(&p->solver, &p->level, &p->result));
    const bool is_solution = p->result->outcome <= BK_UNVERIFIED;
    p->gate = NULL;
    if (is_solution) take_times(p);
    if (is_solution && may_add_gate && p->level.verdict.crossing.distance > 0)
        add_gate(p, &p->level.verdict.crossing);
    if (was_cut) bk_join_arcs(&passes->itinerary, p->result);
    passes->itinerary.arena.failed |= p->result->arena.failed;
    return agree(passes, bk_itinerary_update(&passes->itinerary, passes->error));
}

bk_status bk_pass(bk_passes *passes, bk_options options, int most_attempts, bk_result **out) {
    pass p = {.passes = passes, .asked = &options, .options = options};
    bk_status status = BK_OK;
    for (int gates = 0; status == BK_OK && (!gates || p.gate); gates++) {
        p.solver = (bk_solver){{&p.cut, &p.options, passes->log->comm, .error = passes->error},
                               passes->log,
                               .checkpoint = bk_offer_iterate,
                               .seed = p.options.guess ? 0 : passes->seed,
                               .most_attempts = gates ? 0 : most_attempts};
        p.level = bk_level_blank();
        status = solve_once(&p, gates < BK_MOST_OBSTACLES);
        bk_level_free(&p.level);
        bk_instance_close(&p.solver.instance);
        bk_arena_free(&p.cut.arena);
        bk_result_destroy(out);
        p.options = options;
        p.options.guess = *out = p.result;
        p.result = NULL;
    }
    return status;
}

/* The spread of the argument over points that are scattered about the guess by half a unit. */
static void measure_on_arc(bk_itinerary *it, const bk_model *model, int arc, const bk_course *c,
                           bk_arena *arena) {
    const bk_block *block = &model->blocks[arc];
    const bk_phase *phase = &model->problem->phases[arc];
    const int varying = block->state_count + block->control_count,
              width = varying + it->problem->parameter_count + 1 + phase->control_count;
    bk_expr *symbols = BK_NEW(arena, bk_expr, width);
    double *point = BK_NEW(arena, double, width);
    for (bk_jump *jump = c->jumps.items; point && symbols && jump < c->jumps.items + c->jumps.count;
         jump++) {
        const bk_expr argument = bk_itinerary_fold(it, jump->argument);
        double low = INFINITY, high = -INFINITY;
        uint64_t seed = 1;
        for (int i = 0; i < BK_PROBE_POINTS && !jump->run_count; i++) {
            int n = 0;
            symbols[n] = phase->time,
            point[n++] = c->start + bk_probe_fraction(i) * (c->end - c->start);
            for (int j = 0; j < phase->control_count; j++)
                symbols[n] = phase->controls[j].symbol,
                point[n++] = phase->controls[j].bounds.low_value;
            for (int v = 0; v < varying + it->problem->parameter_count; v++) {
                const bk_unknown *u = v < block->state_count ? &block->states[v]
                                      : v < varying ? &block->controls[v - block->state_count]
                                                    : &model->q[v - varying];
                if (!u->source || u->symbol >= bk_graph_size(it->graph)) continue;
                symbols[n] = u->symbol;
                point[n++] = fmin(fmax(bk_guess_at(u->guess, bk_probe_fraction(i)) +
                                           u->unit * bk_random(&seed) / 2,
                                       u->low),
                                  u->high);
            }
            const double value = bk_value(it->graph, argument, n, symbols, point);
            low = fmin(low, value), high = fmax(high, value);
        }
        jump->size = fmax(jump->size, high > low && isfinite(high - low) ? high - low : 0);
    }
}

bk_status bk_measure_jumps(bk_passes *passes) {
    bk_itinerary *it = &passes->itinerary;
    bk_problem cut;
    bk_instance in = {&cut, passes->log->options, passes->log->comm, .error = passes->error};
    bk_status status = agree(passes, bk_cut_problem(it, &cut, passes->error));
    if (status == BK_OK) status = bk_instance_open(&in, (bk_formulation){.horizon = 1});
    if (status == BK_OK)
        status = bk_instance_agree(&in, !bk_start_choose(in.model, in.probes, (bk_start){0}));
    for (int k = 0, arc = 0; status == BK_OK && k < it->problem->phase_count; k++) {
        bk_course *c = &it->courses[k];
        const int length = in.model->blocks[arc].duration_index;
        if (!c->cut_count && length >= 0)
            c->end = c->start + bk_guess_at(in.model->q[length].guess, 0);
        for (int a = 0; a <= c->cut_count; a++) measure_on_arc(it, in.model, arc++, c, &in.arena);
        for (bk_jump *jump = c->jumps.items; jump < c->jumps.items + c->jumps.count; jump++) {
            if (jump->size == 0) jump->size = 1;
            MPI_Bcast(&jump->size, 1, MPI_DOUBLE, 0, in.comm);
        }
    }
    if (status == BK_OK) status = bk_instance_agree(&in, false);
    bk_instance_close(&in);
    bk_arena_free(&cut.arena);
    return status;
}
