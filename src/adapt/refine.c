#include "adapt/refine.h"

#include "adapt/propose.h"
#include "adapt/sizes.h"
#include "base/parameters.h"
#include "transcription/remesh.h"

/* Nodes choose their angles one by one, and may end whole turns apart. */
static void unwrap_angles(const bk_instance *in, bk_mesh mesh) {
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        const bk_block *block = &in->model->blocks[segment->phase];
        for (int i = 0; segment->values && i < block->control_count; i++) {
            if (!bk_probe_is_angle(&in->probes[segment->phase], i)) continue;
            const double turn = 2 * M_PI / block->controls[i].unit;
            double *u = bk_segment_row(segment, block->state_count + i), before = 0;
            if (segment->from > 0 && segment[-1].values)
                before = bk_segment_row(segment - 1, block->state_count + i)[segment[-1].degree];
            for (int j = 0; j <= segment->degree; j++)
                before = u[j] -= turn * round((u[j] - before) / turn);
        }
    }
}

/* A start as far inside as the last change of mesh moved the objective. Full steps need no such
 * room, nor does a good solution on which no constraint turns on or off. */
static bk_plan plan_close_start(const bk_instance *in, const bk_level *level, bk_proposal next) {
    const bk_verdict *v = &level->verdict;
    const bool skips_direct = in->traits.separable && in->traits.cycles > BK_MANY_CYCLES;
    const double change = bk_iterate_change(&level->iterate) / in->model->objective_unit;
    double first = fmin(fmax(change, BK_MOST_LAST_BARRIER), BK_ROUGH_BARRIER);
    if (skips_direct) first = level->iterate.plan.low_order ? BK_ROUGH_BARRIER / BK_CENTRED : 0;
    if (!next.knots && v->events.count == 0 && v->checks.propagation_error < BK_WARM_VIOLATION)
        first = 0;
    if (level->is_resumed) first = level->iterate.trajectory->barrier;
    bk_plan plan = bk_level_plan(in, level, next.mesh, next.knots, first, next.barrier);
    plan.skips_direct = skips_direct && !next.knots;
    plan.most_steps /= BK_CLOSE_START_HASTE;
    return plan;
}

/* The cell rule on about the same mesh shares too many errors with B to judge it. */
static double earlier_objective(const bk_level *level, bk_proposal next) {
    const bool is_near =
        (double)bk_mesh_nodes(next.mesh) <= BK_FINER * (double)bk_level_nodes(level);
    const bool tells = next.is_finer && !(level->iterate.plan.low_order && is_near);
    return tells ? level->iterate.objective : level->iterate.earlier;
}

static bk_status solve_from(bk_solver *solver, const bk_level *level, bk_proposal next,
                            bk_plan plan, bk_level *out) {
    const bk_instance *in = &solver->instance;
    bk_level_free(out);
    out->iterate.plan = plan;
    out->iterate.earlier = earlier_objective(level, next);
    BK_TRY(bk_trajectory_create(in->program, next.mesh, in->comm, &out->iterate.trajectory,
                                in->error));
    BK_TRY(bk_remesh_trajectory(level->iterate.trajectory, out->iterate.trajectory, in->program,
                                in->grids, in->comm, in->error));
    return bk_level_solve(solver, next.checking, out);
}

/* See nlp/switch_times.c. */
static bool breaks_ignored_limit(const bk_level *level) {
    return level->iterate.has_singular_arc && level->verdict.is_measured &&
           !bk_test_passes(level->verdict.tests[BK_TEST_STATE_LIMITS]);
}

/* Replaces the level by the one proposed. If that fails, a level that is roughly right stands. */
static bk_status advance(bk_solver *solver, bk_refinement *r, bk_proposal next) {
    const bk_instance *in = &solver->instance;
    bk_level *level = r->level, finer = bk_level_blank();
    unwrap_angles(in, bk_level_mesh(level));
    bk_status status = solve_from(solver, level, next, plan_close_start(in, level, next), &finer);
    const bool knots_failed = next.knots == BK_KNOTS_FREE &&
                              (bk_has_failed(finer.iterate.ending) || breaks_ignored_limit(&finer));
    if (knots_failed) bk_note_knot_failure(r, solver->log);
    if (knots_failed && level->verdict.is_measured) {
        bk_level_free(&finer);
        return status;
    }
    if (status == BK_OK && bk_has_failed(finer.iterate.ending) &&
        bk_fall_back(solver->log, BK_FALLBACK_WIDE_BARRIER)) {
        bk_plan plan =
            bk_level_plan(in, level, next.mesh, knots_failed ? BK_KNOTS_ON_EVENTS : next.knots,
                          BK_WIDE_BARRIER, next.barrier);
        status = solve_from(solver, level, next, plan, &finer);
    }
    r->was_refused = bk_has_failed(finer.iterate.ending) &&
                     level->verdict.checks.propagation_error < BK_ROUGHLY_RIGHT;
    if (!r->was_refused) bk_level_swap(level, &finer);
    bk_level_free(&finer);
    return status;
}

bk_status bk_refine(bk_solver *solver, bk_level *level) {
    bk_refinement r = {&solver->instance, level, .least_error = INFINITY};
    /* The first solution shows the true sizes. */
    bk_trajectory_convert(level->iterate.trajectory, r.instance->model, r.instance->program, true);
    BK_TRY(bk_instance_rescale(r.instance, level->iterate.trajectory));
    r.most_nodes = bk_most_nodes(r.instance, bk_level_nodes(level));
    while (level->iterate.ending == BK_END_CONVERGED && level->verdict.outcome != BK_SOLVED &&
           !(solver->takes_gates && level->verdict.crossing.distance > 0)) {
        bk_proposal next;
        BK_TRY(bk_propose(&r, solver->log, &next)); /* mark, and refine */
        if (!next.mesh.count) break;
        BK_TRY(advance(solver, &r, next)); /* solve, and estimate */
    }
    return BK_OK;
}
