#include "adapt/propose.h"

#include "adapt/mark.h"
#include "adapt/sizes.h"
#include "base/parameters.h"
#include "transcription/junctions.h"
#include "transcription/switches.h"
#include "verify/estimate.h"

/* Each inequality that is active costs the objective the barrier. */
static double last_barrier(const bk_instance *in, const bk_level *level) {
    const double share =
        fmin(BK_BARRIER_SHARE, BK_ALL_BARRIERS_SHARE / (bk_program_barriers(in->program) + 1));
    const double aim = in->options->tolerance * bk_objective_scale(in, level->iterate.objective);
    return fmin(fmax(share * aim, BK_LEAST_BARRIER), BK_MOST_LAST_BARRIER);
}

static const bk_events *knots_wanted(const bk_verdict *v) {
    const bool known = v->checks.propagation_error < BK_ROUGHLY_RIGHT;
    return known && v->events.count > 0 && v->events.count <= BK_MOST_KNOTS ? &v->events : NULL;
}

static bool has_end_nodes(const bk_instance *in) {
    bk_grid *grid = NULL;
    int has = bk_grid_cache_get(in->grids, 2, &grid, NULL) == BK_OK &&
              bk_grid_nodes(grid)[0] == -1 && bk_grid_nodes(grid)[2] == 1;
    MPI_Allreduce(MPI_IN_PLACE, &has, 1, MPI_INT, MPI_LAND, in->comm);
    return has;
}

static bool has_singular_arc(const bk_events *switches) {
    for (int i = 0; i < switches->count; i++)
        if (switches->items[i].singular) return true;
    return false;
}

/* Fixed knots and free ones are each judged by their own progress. */
static void forget_progress(bk_refinement *r) {
    r->least_error = INFINITY;
    r->idle = 0;
}

/* A coarse mesh smears a short burn into what looks like a singular arc, and misplaces a switch. */
void bk_note_knot_failure(bk_refinement *r, bk_log *log) {
    if (++r->knot_failures == BK_MOST_KNOT_FAILURES || !bk_fall_back(log, BK_FALLBACK_OTHER_ARCS))
        r->reading = BK_READ_NEVER;
    else
        r->reading =
            has_singular_arc(&r->level->verdict.switches) ? BK_READ_BANG_BANG : BK_READ_LATER;
    forget_progress(r);
}

/* The dual bound has listed those of a solution on free knots, but H cannot show a singular arc.
 * Nor can a smoothed switch be told from a short one. */
static bk_status find_switches(const bk_instance *in, bool allows_singular, bk_level *level) {
    const bk_iterate *iterate = &level->iterate;
    bk_verdict *v = &level->verdict;
    bool is_listed = iterate->plan.knots == BK_KNOTS_FREE && !iterate->has_singular_arc;
    if (!is_listed) {
        BK_TRY(bk_junctions_find(iterate->trajectory, in->program, in->grids, in->comm,
                                 allows_singular && iterate->plan.smoothing == 0, &v->switches,
                                 in->error));
        if (has_singular_arc(&v->switches)) return BK_OK;
        is_listed = v->switches.count > 0;
    }
    if (bk_has_junctions(in->program, &v->events))
        v->switches.count = 0;
    else if (!is_listed)
        BK_TRY(bk_switches_find(iterate->trajectory, in->program, in->grids, in->comm, &v->switches,
                                in->error));
    return BK_OK;
}

/* Proposes free knots, if the solution is bang-bang or singular, and has no other events. A mesh
 * that was on the switches already grows where it is marked. */
static bk_status free_the_knots(bk_refinement *r, const bool *marked, bk_proposal *next) {
    bk_instance *in = r->instance;
    bk_verdict *v = &r->level->verdict;
    const bk_mesh old = bk_level_mesh(r->level);
    const unsigned reading = r->reading;
    if (reading != BK_READ_NEVER) r->reading = BK_READ_ANY_ARCS;
    if (reading >= BK_READ_LATER || !in->traits.separable ||
        !(v->checks.propagation_error < BK_ROUGHLY_RIGHT) || !has_end_nodes(in))
        return BK_OK;
    const bool were_free = r->level->iterate.plan.knots == BK_KNOTS_FREE;
    BK_TRY(find_switches(in, reading == BK_READ_ANY_ARCS, r->level));
    if (!v->switches.count) return BK_OK;
    if (!were_free) forget_progress(r);
    double *factors = BK_NEW(&in->arena, double, old.count);
    for (int k = 0; factors && k < old.count; k++)
        factors[k] = were_free && marked && marked[k] ? BK_FINER : 1;
    next->mesh = bk_mesh_on_switches(bk_mesher_of(in), old, &v->switches, factors);
    next->knots = BK_KNOTS_FREE;
    return BK_OK;
}

/* On a given number of nodes, knots on the events may still make a solution good enough. */
static bk_status add_knots(bk_refinement *r, bk_proposal *next) {
    const bk_options *options = r->instance->options;
    const bk_verdict *v = &r->level->verdict;
    const double nodes = (double)bk_level_nodes(r->level);
    if (options->segments || r->was_refused || r->rounds++ == BK_MOST_KNOT_ROUNDS) return BK_OK;
    BK_TRY(free_the_knots(r, NULL, next));
    const long proposed = bk_mesh_nodes(next->mesh);
    if (proposed >= options->nodes && (double)proposed <= BK_FINER * nodes) return BK_OK;
    next->mesh = (bk_mesh){0};
    next->knots = BK_KNOTS_ON_EVENTS;
    if (knots_wanted(v) && nodes >= 2.0 * BK_KNOT_DEGREE * v->events.count)
        next->mesh = bk_mesh_refine(bk_mesher_of(r->instance), bk_level_mesh(r->level), NULL,
                                    &v->events, BK_GROW_NONE);
    return BK_OK;
}

static bk_status propose_for_size(bk_refinement *r, bk_proposal *next) {
    const bk_level *level = r->level;
    const double now = (double)bk_level_nodes(level), goal = (double)r->instance->options->nodes;
    next->checking = BK_CHECKED_FULLY;
    if (level->verdict.is_measured) return add_knots(r, next);
    const bool stays = now >= goal || level->is_resumed;
    const double nodes = stays ? now : bk_next_nodes(r->instance, level, goal);
    const bk_mesh mesh = bk_level_mesh(level);
    const bool keeps_knots =
        stays || (r->instance->traits.has_close_passes && !r->instance->options->segments);
    next->mesh = stays         ? mesh
                 : keeps_knots ? bk_grown_like(r->instance, mesh, nodes)
                               : bk_uniform_like(r->instance, mesh, nodes);
    next->is_finer = !stays;
    if (keeps_knots) next->knots = level->iterate.plan.knots;
    if (nodes < goal) next->checking = BK_UNCHECKED;
    return BK_OK;
}

/* Counts the levels in a row that have not made a nearly right solution better. */
static void note_progress(bk_refinement *r) {
    const bk_verdict *v = &r->level->verdict;
    const double error = fmax(v->estimate, pow(v->checks.propagation_error / BK_DEFECT_LIMIT, 2)) +
                         v->checks.path_violation / BK_STATE_LIMIT;
    const bool is_coarse =
        error > pow(BK_ROUGHLY_RIGHT, 2) && r->level->iterate.plan.knots != BK_KNOTS_FREE;
    r->idle = error < BK_LEVEL_GAIN * r->least_error || is_coarse ? 0 : r->idle + 1;
    r->least_error = fmin(r->least_error, error);
}

static bk_status refine_marked(bk_refinement *r, bk_proposal *next) {
    bk_instance *in = r->instance;
    const bk_level *level = r->level;
    const bk_mesh old = bk_level_mesh(level);
    bool *marked = BK_NEW(&in->arena, bool, old.count);
    BK_TRY(bk_instance_agree(in, false));
    bk_mark_segments(
        level, in->options->tolerance * bk_objective_scale(in, level->iterate.objective), marked);
    note_progress(r);
    /* An arc is missing or the control chatters, unless rounding is what stops the gain. */
    if (r->idle > !level->iterate.has_singular_arc && level->iterate.plan.knots == BK_KNOTS_FREE &&
        level->verdict.estimate > BK_FINEST_KNOT_ERROR) {
        r->reading = BK_READ_NEVER;
        forget_progress(r);
    }
    BK_TRY(free_the_knots(r, marked, next));
    if (next->knots == BK_KNOTS_FREE) return BK_OK;
    const bk_events *events = knots_wanted(&level->verdict);
    next->knots = events ? BK_KNOTS_ON_EVENTS : BK_KNOTS_ANYWHERE;
    next->mesh = !events && !r->idle && bk_mesh_is_large(old)
                     ? bk_grow_to_fit(in, level, marked, r->most_nodes)
                     : bk_mesh_refine(bk_mesher_of(in), old, marked, events,
                                      r->idle ? BK_GROW_MARKED : BK_GROW_UNCURED);
    return BK_OK;
}

/* The first solution is solved again with B, on the mesh that its cycles are likely to need. */
static void propose_first(const bk_refinement *r, bk_proposal *next) {
    const bk_level *level = r->level;
    const double now = (double)bk_level_nodes(level), likely = bk_likely_nodes(r->instance);
    next->is_finer = level->iterate.plan.low_order && likely > now && (double)r->most_nodes > now;
    next->mesh = next->is_finer
                     ? bk_uniform_like(r->instance, bk_level_mesh(level),
                                       fmin(fmax(2 * now, likely), (double)r->most_nodes))
                     : bk_level_mesh(level);
    next->knots = level->iterate.plan.knots;
}

static bk_status propose_for_accuracy(bk_refinement *r, bk_log *log, bk_proposal *next) {
    const bk_level *level = r->level;
    if (r->was_last || (r->was_refused && r->went_back)) return BK_OK;
    next->is_finer = true;
    r->went_back = r->was_refused;
    if (!level->verdict.is_measured) {
        propose_first(r, next);
    } else if (!r->was_refused) {
        BK_TRY(refine_marked(r, next));
    } else if (bk_fall_back(log, BK_FALLBACK_OLD_KNOTS)) {
        next->mesh = bk_mesh_refine(bk_mesher_of(r->instance), bk_level_mesh(level), NULL, NULL,
                                    BK_GROW_MARKED);
        next->knots = level->iterate.plan.knots ? BK_KNOTS_ON_EVENTS : BK_KNOTS_ANYWHERE;
    }
    r->was_last = r->rounds++ == BK_MOST_LEVELS || r->idle > BK_MOST_IDLE_LEVELS ||
                  2 * bk_mesh_nodes(next->mesh) > r->most_nodes;
    next->checking = r->was_last ? BK_CHECKED_FULLY : BK_CHECKED;
    /* A barrier far below the mesh's own error would only make the iteration harder. */
    const double enough = fmin(BK_ENOUGH_BARRIER, BK_BARRIER_NOISE * level->verdict.estimate);
    if (next->knots != BK_KNOTS_FREE)
        next->barrier =
            fmax(next->barrier, enough * bk_objective_scale(r->instance, level->iterate.objective));
    return BK_OK;
}

bk_status bk_propose(bk_refinement *r, bk_log *log, bk_proposal *next) {
    *next = (bk_proposal){.barrier = last_barrier(r->instance, r->level)};
    BK_TRY(r->instance->options->nodes ? propose_for_size(r, next)
                                       : propose_for_accuracy(r, log, next));
    return bk_instance_agree(r->instance, false);
}
