#include "driver/arcs/pass.h"

#include "base/agree.h"
#include "base/parameters.h"
#include "driver/arcs/guess.h"
#include "driver/arcs/join.h"
#include "driver/arcs/measure.h"
#include "driver/arcs/samples.h"
#include "driver/resume.h"
#include "driver/solve.h"
#include "model/arcs/cut.h"

typedef struct {
    bk_passes *passes;
    const bk_options *asked;
    bk_options options;
    bk_problem cut;
    bk_solver solver;
    bk_level level;
    bk_result *result;
    int gates;           /* added so far */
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
    if (!is_cut(it) && it->blur == 0) return BK_OK;
    p->options.guess = NULL;
    if (p->options.checkpoint)
        bk_options_set_checkpoint(&p->options, p->options.checkpoint_seconds, join_checkpoint, p);
    p->solver.starts_near = guess != NULL;
    if (guess) BK_TRY(bk_measure_itinerary(it, p->passes->log, p->passes->error));
    if (guess) BK_TRY(bk_guess_arcs(it, guess, &p->cut, p->passes->error));
    if (p->gate) bk_guess_detour(it, p->gate, p->detour, &p->cut);
    return BK_OK;
}

/* Whether the cut makes a state reach a break. */
static bool forces(const bk_cut *cut) { return cut->jump >= 0 && cut->condition >= 0; }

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
            const bool is_found =
                (a > 0 && forces(&c->cuts[a - 1])) || (a < c->cut_count && forces(&c->cuts[a]));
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

/* normal . (point - middle), over the states and then the time. */
static void set_plane(bk_graph *g, const bk_phase *phase, const bk_block *block,
                      const bk_crossing *crossing, double duration, bk_gate *gate) {
    double steepest = 0, slope = 1;
    for (int i = 0; i <= phase->state_count; i++) {
        const bool is_time = i == phase->state_count;
        const bk_expr symbol = is_time ? phase->time : phase->states[i].symbol;
        const double normal =
            is_time ? crossing->normal[block->state_count] / duration : crossing->normal[i];
        const double steepness = fabs(normal) * (is_time ? duration : block->states[i].unit);
        gate->plane = bk_add(
            g, gate->plane,
            bk_mul(g, bk_number(g, normal),
                   bk_sub(g, symbol, bk_number(g, is_time ? gate->time : crossing->middle[i]))));
        if (steepness > steepest) steepest = steepness, slope = normal, gate->pivot = symbol;
    }
    gate->pivot_value = bk_mul(g, bk_number(g, -1 / slope), gate->plane);
    bk_substitute(g, 1, &gate->pivot, &(bk_expr){BK_ZERO}, 1, &gate->pivot_value);
}

static void add_gate(pass *p, const bk_crossing *crossing) {
    bk_itinerary *it = &p->passes->itinerary;
    int k = 0, index = crossing->phase;
    while (index > it->courses[k].cut_count) index -= it->courses[k++].cut_count + 1;
    bk_course *c = &it->courses[k];
    const bk_phase *phase = &it->problem->phases[k];
    const bk_block *block = &p->solver.instance.model->blocks[crossing->phase];
    const double start = bk_arc_start(c, index), duration = bk_arc_start(c, index + 1) - start;
    bk_gate *gates = bk_arena_grow(&it->arena, c->gates, c->gate_count, sizeof *gates);
    p->detour = BK_NEW(&it->arena, double, phase->state_count);
    if (!gates || !p->detour) return;
    bk_gate *gate = &(c->gates = gates)[c->gate_count++];
    *gate = (bk_gate){start + crossing->middle[block->state_count] * duration,
                      .relation = crossing->relation};
    set_plane(it->graph, phase, block, crossing, duration, gate);
    for (int i = 0; i < phase->state_count; i++)
        p->detour[i] = crossing->way_round[i] - crossing->middle[i];
    if (crossing->relation >= 0 && c->depths[crossing->relation] == 0)
        c->depths[crossing->relation] = crossing->depth;
    p->gate = gate;
}

/* A gate restricts nothing as long as the trajectory goes through its plane. Drops one that is only
 * touched, of the joined result. */
static bk_status drop_idle_gate(pass *p, int k, bool *has_dropped) {
    bk_itinerary *it = &p->passes->itinerary;
    bk_course *c = &it->courses[k];
    for (int a = 0; a < c->cut_count && !*has_dropped; a++) {
        if (!c->cuts[a].gate) continue;
        const double at = c->cuts[a].time, step = BK_THROUGH_GATE * (c->end - c->start);
        const double least = BK_VANISHED_ARC * (c->end - c->start);
        const double times[2] = {fmax(at - step, c->start), fmin(at + step, c->end)};
        double sides[2] = {0};
        bk_samples_of_phase samples;
        BK_TRY(bk_sample_phase(it->problem, p->result, k, 2, times, &it->arena, &samples,
                               p->passes->error));
        bk_samples_evaluate(&samples, it->graph, c->cuts[a].condition, sides);
        *has_dropped = !(sides[0] * sides[1] < 0) || at - bk_arc_start(c, a) < least ||
                       bk_arc_start(c, a + 2) - at < least;
        MPI_Bcast(has_dropped, 1, MPI_C_BOOL, 0, p->passes->log->comm);
        if (*has_dropped) *c->cuts[a].gate = c->gates[--c->gate_count];
    }
    return BK_OK;
}

/* After a new gate comes a hinged solve, which no wall is near enough to trouble, and then a whole
 * one from that. */
static bk_status solve_once(pass *p, bool *goes_on) {
    bk_passes *passes = p->passes;
    bk_itinerary *it = &passes->itinerary;
    BK_TRY(prepare(p));
    const bool was_cut = is_cut(it), was_hinged = it->is_hinged;
    BK_TRY(bk_solver_run(&p->solver, &p->level, &p->result));
    const bool is_solution = p->result->outcome <= BK_UNVERIFIED,
               crosses = p->level.verdict.crossing.distance > 0;
    p->gate = NULL;
    if (is_solution || crosses) take_times(p);
    if (crosses && p->gates++ < BK_MOST_OBSTACLES) add_gate(p, &p->level.verdict.crossing);
    if (was_cut) bk_join_arcs(it, p->result);
    BK_TRY(agree(passes, p->result->arena.failed || it->arena.failed ? BK_FAIL_MEMORY(passes->error)
                                                                     : BK_OK));
    it->is_hinged = p->gate;
    *goes_on = p->gate || (was_hinged && is_solution);
    for (int k = 0; k < it->problem->phase_count && is_solution && !crosses && !*goes_on; k++)
        BK_TRY(drop_idle_gate(p, k, goes_on));
    return agree(passes, bk_itinerary_update(it, passes->error));
}

bk_status bk_pass(bk_passes *passes, bk_options options, int most_attempts, bk_result **out) {
    pass p = {.passes = passes, .asked = &options, .options = options};
    bk_status status = BK_OK;
    for (bool goes_on = true; status == BK_OK && goes_on;) {
        p.solver = (bk_solver){{&p.cut, &p.options, passes->log->comm, .error = passes->error},
                               passes->log,
                               .checkpoint = bk_offer_iterate,
                               .seed = p.options.guess ? 0 : passes->seed,
                               .most_attempts = p.gates ? 0 : most_attempts,
                               .takes_gates = p.gates < BK_MOST_OBSTACLES};
        p.level = bk_level_blank();
        status = solve_once(&p, &goes_on);
        bk_level_free(&p.level);
        bk_instance_close(&p.solver.instance);
        bk_arena_free(&p.cut.arena);
        bk_result_destroy(out);
        p.options =
            passes->itinerary.is_hinged ? bk_options_rough(options, BK_HINGED_TOLERANCE) : options;
        p.options.guess = *out = p.result;
        p.result = NULL;
    }
    return status;
}
