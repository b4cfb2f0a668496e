#include "driver/sundman/search.h"

#include "adapt/refine.h"
#include "adapt/sizes.h"
#include "base/parameters.h"
#include "driver/sundman/retime.h"

/* Along a close pass the rates spike, which the usual measures take for many cycles. */
static void set_turns(bk_instance *in, double span) {
    in->traits.cycles = in->traits.phase_cycles[0] = span / (2 * M_PI);
    in->traits.oscillates = false;
    in->traits.growth = 0;
}

static void convert(const bk_instance *in, const bk_level *level, bool to_user) {
    bk_trajectory_convert(level->iterate.trajectory, in->model, in->program, to_user);
}

/* Whether the limit on the pace shapes a solution, which then is none of the problem as stated. */
static bool is_kept_off(const bk_instance *in, const bk_level *level) {
    const bk_mesh mesh = bk_level_mesh(level);
    int row = 0;
    while (!in->model->blocks->rows[row].of_clock) row++;
    row += bk_layout_of(in->program->stages).s;
    double room = INFINITY;
    for (const bk_segment *s = mesh.segments; s < mesh.segments + mesh.count; s++)
        for (int i = s->from == 0; s->values && i <= s->degree - (s->to == 1); i++)
            room = fmin(room, bk_segment_row(s, row)[i]);
    MPI_Allreduce(MPI_IN_PLACE, &room, 1, MPI_DOUBLE, MPI_MIN, in->comm);
    return room < BK_NEAR_MOST_PACE;
}

static bk_sundman_path *most_hopeful(const bk_sundman_search *s, bool is_refined) {
    bk_sundman_path *best = NULL;
    for (bk_sundman_path *p = s->paths; p < s->paths + s->count; p++)
        if (p->level.iterate.trajectory && p->is_refined >= is_refined &&
            (!best || p->hope < best->hope))
            best = p;
    return best;
}

static bool is_known(const bk_sundman_search *s, const bk_sundman_path *path) {
    for (const bk_sundman_path *p = s->paths; p < path; p++)
        if (fabs(p->span - path->span) < BK_SAME_PATH * path->span &&
            fabs(p->objective - path->objective) < BK_SAME_PATH * fabs(path->objective))
            return true;
    return false;
}

/* A patch has its whole defect in one place, which no rigid step could close. */
static bk_plan plan_patch(const bk_sundman_search *s, const bk_level *blank, bk_mesh mesh) {
    const bk_instance *in = &s->regularised.instance;
    const bk_sundman_path *rival = most_hopeful(s, true);
    bk_plan plan =
        bk_level_plan(in, blank, mesh, BK_KNOTS_ANYWHERE, BK_FIRST_BARRIER, BK_ROUGH_BARRIER);
    plan.warm = false;
    plan.low_order = plan.cautious = plan.elastic = true;
    if (rival)
        plan.worst_objective =
            (rival->hope + BK_FIRST_MESH_DOUBT * fabs(rival->hope)) / in->model->objective_unit;
    return plan;
}

static bk_status solve_next_patch(bk_sundman_search *s) {
    bk_instance *in = &s->regularised.instance;
    const bk_given_start given = bk_patch_start(&s->patches, s->patches.items[s->count]);
    bk_sundman_path *path = &s->paths[s->count++];
    bk_level *level = &path->level;
    *level = bk_level_blank();
    BK_TRY(bk_instance_agree(
        in, s->patches.arena.failed ||
                !bk_start_choose(in->model, in->probes, (bk_start){.given = &given})));
    BK_TRY(bk_instance_compile(in));
    set_turns(in, given.span);
    const double nodes = fmax(BK_FIRST_DEGREE + 1, BK_PATCH_NODES_A_TURN * in->traits.cycles);
    const bk_mesh mesh = bk_cold_mesh(in, &nodes);
    BK_TRY(bk_instance_agree(in, false));
    BK_TRY(bk_level_solve_from_start(&s->regularised, plan_patch(s, level, mesh), mesh, level));
    convert(in, level, true);
    const bk_trajectory *found = level->iterate.trajectory;
    if (level->iterate.ending == BK_END_CONVERGED && !is_kept_off(in, level)) {
        path->span = found->border[in->model->q_count - 1];
        path->objective = level->iterate.objective;
        MPI_Bcast(&path->span, 1, MPI_DOUBLE, 0, in->comm);
        path->hope = path->objective - BK_FIRST_MESH_DOUBT * fabs(path->objective) -
                     bk_program_barriers(in->program) * found->barrier;
    }
    if (path->span == 0 || is_known(s, path)) bk_level_free(level);
    return BK_OK;
}

static bk_status refine(bk_sundman_search *s, bk_sundman_path *path) {
    bk_instance *in = &s->regularised.instance;
    bk_level *level = &path->level;
    set_turns(in, path->span);
    s->options.most_nodes = BK_MOST_PATH_REFINEMENT * bk_level_nodes(level);
    s->regularised.tuning = (bk_krylov_tuning){0};
    convert(in, level, false);
    BK_TRY(bk_refine(&s->regularised, level));
    convert(in, level, true);
    path->is_refined = true;
    path->hope = level->iterate.objective;
    if (level->iterate.ending != BK_END_CONVERGED ||
        !(level->verdict.checks.propagation_error < BK_ROUGHLY_RIGHT) || is_kept_off(in, level))
        bk_level_free(level);
    return BK_OK;
}

bk_status bk_sundman_open(bk_solver *plain, bk_sundman_search *s) {
    bk_instance *outer = &plain->instance;
    *s =
        (bk_sundman_search){plain, .options = bk_options_rough(*outer->options, BK_PATH_TOLERANCE)};
    s->options.form = bk_options_default().form;
    s->regularised = (bk_solver){{outer->problem, &s->options, outer->comm, .error = outer->error},
                                 .log = plain->log};
    bk_patches_find(outer->model, outer->probes, outer->comm, &s->patches);
    s->paths = BK_NEW(&s->patches.arena, bk_sundman_path, s->patches.count);
    BK_TRY(bk_instance_agree(outer, s->patches.arena.failed));
    bk_formulation formulation = outer->model->formulation;
    formulation.least_pace = s->patches.least_pace;
    formulation.most_pace =
        fmax(BK_PACE_HEADROOM * s->patches.most_pace, BK_PACE_RANGE * s->patches.least_pace);
    return s->patches.count ? bk_instance_open(&s->regularised.instance, formulation) : BK_OK;
}

/* Each path that may beat the best is refined at once, so that later patches have a sure figure to
 * be measured against. */
static bk_status find_best(bk_sundman_search *s, bk_sundman_path **best) {
    while (!s->plain->log->interrupted) {
        bk_sundman_path *path = most_hopeful(s, false);
        const int enough = path ? BK_PATCHES : BK_MOST_PATCHES;
        if (path && !path->is_refined) {
            BK_TRY(refine(s, path));
        } else if (s->count < enough && s->count < s->patches.count) {
            BK_TRY(solve_next_patch(s));
        } else {
            break;
        }
    }
    *best = most_hopeful(s, true);
    return BK_OK;
}

bk_status bk_sundman_next(bk_sundman_search *s, bk_level *level) {
    bk_instance *plain = &s->plain->instance;
    bk_sundman_path *best = NULL;
    BK_TRY(find_best(s, &best));
    if (!best) return BK_OK;
    set_turns(plain, best->span);
    plain->traits.has_close_passes = true;
    BK_TRY(bk_retime(&s->regularised.instance, &best->level, plain, level));
    convert(plain, level, false);
    bk_level_free(&best->level);
    return BK_OK;
}

void bk_sundman_close(bk_sundman_search *s) {
    for (int i = 0; i < s->count; i++) bk_level_free(&s->paths[i].level);
    bk_instance_close(&s->regularised.instance);
    bk_arena_free(&s->patches.arena);
}
