#include "driver/guess.h"

#include "adapt/sizes.h"
#include "base/parameters.h"
#include "driver/resume.h"
#include "transcription/remesh.h"

#include <string.h>

static int find_name(int count, const char *const *names, const char *name) {
    for (int i = 0; name && i < count; i++)
        if (!strcmp(names[i], name)) return i;
    return -1;
}

static bk_phase_map map_phase(bk_instance *in, int k) {
    const bk_result_phase *old = &in->options->guess->phases[k];
    const bk_block *block = &in->model->blocks[k];
    const bk_layout at = bk_layout_of(&in->program->stages[k]);
    bk_phase_map map = {bk_row_count(old), at.width, BK_NEW(&in->arena, bk_row_source, at.width)};
    if (!map.sources) return map;
    for (int r = 0; r < at.width; r++) map.sources[r].row = -1;
    for (int i = 0; i < block->state_count; i++) {
        const int j = find_name(old->state_count, old->state_names, block->states[i].name);
        if (j < 0) continue;
        map.sources[i] = (bk_row_source){bk_row_rates(old) + j, true};
        map.sources[at.lambda + i].row = bk_row_costates(old) + j;
        map.sources[at.x + i].row = j;
    }
    for (int i = 0; i < block->control_count; i++) {
        const int j = find_name(old->control_count, old->control_names, block->controls[i].name);
        if (j >= 0) map.sources[at.u + i].row = bk_row_controls(old) + j;
    }
    for (int r = 0; r < block->row_count; r++) {
        const int j =
            find_name(old->multiplier_count, old->multiplier_names, block->rows[r].column);
        if (j >= 0 && block->rows[r].kind != BK_ROW_CONE)
            map.sources[at.z + r].row = bk_row_multipliers(old) + j;
        if (bk_resumes(in)) map.sources[at.z + r].row = bk_row_multipliers(old) + r;
    }
    return map;
}

static void adopt_border(const bk_instance *in, double *border) {
    const bk_result *guess = in->options->guess;
    for (int i = 0; i < in->problem->parameter_count; i++)
        for (int j = 0; j < guess->parameters.count; j++)
            if (!strcmp(guess->parameters.items[j].name, in->model->q[i].name))
                border[i] = guess->parameters.items[j].value;
    for (int k = 0; k < guess->phase_count; k++) {
        const bk_result_phase *old = &guess->phases[k];
        const bk_block *block = &in->model->blocks[k];
        if (block->start_index >= 0) border[block->start_index] = old->start;
        if (block->duration_index >= 0) border[block->duration_index] = old->duration;
        for (int i = 0; i < block->state_count; i++) {
            const int j = find_name(old->state_count, old->state_names, block->states[i].name);
            if (j < 0) continue;
            border[block->first + i] = old->initial[j];
            border[block->last + i] = old->final[j];
        }
    }
}

/* Rates and multipliers were per unit of the user's time. */
static void to_fractions(const bk_instance *in, const bk_phase_map *maps, bk_mesh mesh) {
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        const bk_layout at = bk_layout_of(&in->program->stages[segment->phase]);
        for (int r = 0; segment->values && r < at.s; r++)
            for (int i = 0; i <= segment->degree; i++)
                if (maps[segment->phase].sources[r].row >= 0 && (r < at.u || r >= at.z))
                    bk_segment_row(segment, r)[i] *=
                        in->options->guess->phases[segment->phase].duration;
    }
}

/* Fills a trajectory in the user's units. */
static bk_status adopt(bk_instance *in, bk_trajectory *start) {
    const bk_result *guess = in->options->guess;
    BK_TRY(bk_remesh_guess(in->model, in->program, start, in->grids, in->comm, in->error));
    bk_trajectory_convert(start, in->model, in->program, true);
    bk_phase_map *maps = BK_NEW(&in->arena, bk_phase_map, guess->phase_count);
    for (int k = 0; maps && k < guess->phase_count; k++) maps[k] = map_phase(in, k);
    bk_grid_cache *grids = bk_grid_cache_create(guess->grid);
    bk_status status = bk_instance_agree(in, !grids);
    if (status == BK_OK)
        status = bk_remesh((bk_mesh){guess->segment_count, guess->segments}, grids, start->mesh,
                           in->grids, maps, in->comm, in->error);
    bk_grid_cache_destroy(&grids);
    BK_TRY(status);
    to_fractions(in, maps, start->mesh);
    adopt_border(in, start->border);
    return BK_OK;
}

bk_mesh bk_mesh_of_guess(bk_instance *in) {
    const bk_options *options = in->options;
    const bk_result *guess = options->guess;
    const bk_mesh mesh = {guess->segment_count, guess->segments};
    const bool as_asked = options->nodes && options->nodes < guess->nodes;
    if (((options->nodes || options->segments) && !bk_resumes(in)) || mesh.count < in->ranks)
        return bk_uniform_like(in, mesh, (double)(as_asked ? options->nodes : guess->nodes));
    return bk_mesh_refine(bk_mesher_of(in), mesh, NULL, NULL, BK_GROW_NONE);
}

/* A checkpoint's mesh is finished here if it was the first, and by the refinement otherwise. */
bk_status bk_solve_from_guess(bk_solver *solver, bk_mesh mesh, bk_level *level) {
    bk_instance *in = &solver->instance;
    bk_iterate *iterate = &level->iterate;
    const bool resumes = bk_resumes(in);
    BK_TRY(bk_instance_agree(in, false));
    BK_TRY(bk_trajectory_create(in->program, mesh, in->comm, &iterate->trajectory, in->error));
    BK_TRY(adopt(in, iterate->trajectory));
    if (resumes) bk_resume(in, level);
    BK_TRY(bk_instance_rescale(in, iterate->trajectory));
    level->is_resumed = resumes && !iterate->plan.low_order;
    if (level->is_resumed) return BK_OK;
    const double first = resumes ? iterate->trajectory->barrier : BK_GUESS_BARRIER;
    iterate->plan = bk_level_plan(in, level, mesh, BK_KNOTS_ANYWHERE, first, BK_ROUGH_BARRIER);
    iterate->plan.low_order = resumes;
    return bk_level_solve(solver, BK_UNCHECKED, level);
}
