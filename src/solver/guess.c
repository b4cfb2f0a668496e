/* Starts from an earlier result: by phase, by name, and by fraction of the phase. What the result
 * lacks comes from the problem's own guesses. */
#include "base/agree.h"
#include "base/error.h"
#include "solver/checkpoint.h"
#include "solver/job.h"
#include "solver/remesh.h"

#include <string.h>

static int find_name(int count, const char *const *names, const char *name) {
    for (int i = 0; name && i < count; i++)
        if (!strcmp(names[i], name)) return i;
    return -1;
}

static bk_phase_map map_phase(bk_job *job, int k) {
    const bk_result_phase *old = &job->options->guess->phases[k];
    const bk_block *block = &job->model->blocks[k];
    const bk_layout at = bk_layout_of(&job->program->stages[k]);
    bk_phase_map map = {bk_row_count(old), at.width, BK_NEW(&job->arena, bk_row_source, at.width)};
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
        if (job->resuming) map.sources[at.z + r].row = bk_row_multipliers(old) + r;
    }
    return map;
}

static void adopt_border(const bk_job *job, double *border) {
    const bk_result *guess = job->options->guess;
    for (int i = 0; i < job->problem->parameter_count; i++)
        for (int j = 0; j < guess->parameters.count; j++)
            if (!strcmp(guess->parameters.items[j].name, job->model->q[i].name))
                border[i] = guess->parameters.items[j].value;
    for (int k = 0; k < guess->phase_count; k++) {
        const bk_result_phase *old = &guess->phases[k];
        const bk_block *block = &job->model->blocks[k];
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
static void to_fractions(const bk_job *job, const bk_phase_map *maps, bk_mesh mesh) {
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        const bk_layout at = bk_layout_of(&job->program->stages[segment->phase]);
        for (int r = 0; segment->values && r < at.s; r++)
            for (int i = 0; i <= segment->degree; i++)
                if (maps[segment->phase].sources[r].row >= 0 && (r < at.u || r >= at.z))
                    bk_segment_row(segment, r)[i] *=
                        job->options->guess->phases[segment->phase].duration;
    }
}

bk_status bk_job_adopt_guess(bk_job *job, bk_mesh mesh, bk_trajectory **out) {
    const bk_result *guess = job->options->guess;
    bk_trajectory_destroy(&job->trajectory);
    BK_TRY(bk_trajectory_create(job->program, mesh, job->comm, &job->trajectory, job->error));
    bk_trajectory *start = job->trajectory;
    BK_TRY(bk_remesh_guess(job->model, job->program, start, job->grids, job->comm, job->error));
    bk_trajectory_convert(start, job->model, job->program, true);
    bk_phase_map *maps = BK_NEW(&job->arena, bk_phase_map, guess->phase_count);
    for (int k = 0; maps && k < guess->phase_count; k++) maps[k] = map_phase(job, k);
    bk_grid_cache *grids = bk_grid_cache_create(guess->grid);
    bk_status status = bk_job_agree(job, !grids);
    if (status == BK_OK)
        status = bk_remesh((bk_mesh){guess->segment_count, guess->segments}, grids, start->mesh,
                           job->grids, maps, job->comm, job->error);
    bk_grid_cache_destroy(&grids);
    BK_TRY(status);
    to_fractions(job, maps, start->mesh);
    adopt_border(job, start->border);
    if (job->resuming) bk_checkpoint_restore(job, start);
    BK_TRY(bk_job_rescale(job));
    *out = start;
    job->trajectory = NULL;
    return BK_OK;
}
