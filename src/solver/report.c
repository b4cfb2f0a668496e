/* Turns a finished job into a result, which borrows nothing from the job or the problem. */
#include "base/error.h"
#include "solver/job.h"

#include <stdlib.h>
#include <string.h>

static const char *copy_text(bk_result *result, const char *text) {
    return bk_arena_format(&result->arena, "%s", text ? text : "");
}

/* The column of each row's multiplier, or -1. Rows that came from one relation share a column. */
static int *name_multipliers(bk_job *job, const bk_block *block, bk_result *result,
                             bk_result_phase *out) {
    int *columns = BK_NEW(&job->arena, int, block->row_count);
    out->multiplier_names = BK_NEW(&result->arena, const char *, block->row_count);
    for (int r = 0; columns && out->multiplier_names && r < block->row_count; r++) {
        columns[r] = job->reports_every_row ? out->multiplier_count++ : -1;
        if (job->reports_every_row) {
            out->multiplier_names[r] = bk_arena_format(&result->arena, "row_%d", r);
            continue;
        }
        for (int j = 0; j < r && block->rows[r].column; j++)
            if (block->rows[j].column == block->rows[r].column) columns[r] = columns[j];
        if (columns[r] >= 0 || !block->rows[r].column) continue;
        columns[r] = out->multiplier_count++;
        out->multiplier_names[columns[r]] = copy_text(result, block->rows[r].column);
    }
    return columns;
}

static void list_switches(const bk_job *job, int k, bk_result *result) {
    bk_result_phase *out = &result->phases[k];
    int count = 0;
    for (int i = 0; i < job->events.count; i++) count += job->events.items[i].phase == k;
    const bk_block *block = &job->model->blocks[k];
    out->switches = BK_NEW(&result->arena, bk_switch, count);
    for (int i = 0; out->switches && i < job->events.count; i++) {
        const bk_event *event = &job->events.items[i];
        if (event->phase == k)
            out->switches[out->switch_count++] =
                (bk_switch){out->start + event->at * out->duration,
                            copy_text(result, block->rows[event->row].text), event->activates};
    }
}

static void describe_phase(const bk_job *job, int k, bk_result *result) {
    const bk_phase *phase = &job->problem->phases[k];
    const bk_block *block = &job->model->blocks[k];
    const double *q = job->trajectory->border;
    bk_arena *arena = &result->arena;
    const int nx = phase->state_count, nu = phase->control_count;
    bk_result_phase *out = &result->phases[k];
    *out = (bk_result_phase){.name = copy_text(result, phase->name),
                             .time_name = copy_text(result, phase->time_name),
                             .start = bk_model_value(job->model, block->start, q),
                             .duration = bk_model_value(job->model, block->duration, q),
                             .state_count = nx,
                             .control_count = nu,
                             .state_names = BK_NEW(arena, const char *, nx),
                             .control_names = BK_NEW(arena, const char *, nu),
                             .initial = BK_NEW(arena, double, nx),
                             .final = BK_NEW(arena, double, nx),
                             .control_low = BK_NEW(arena, double, nu),
                             .control_high = BK_NEW(arena, double, nu)};
    if (arena->failed) return;
    for (int i = 0; i < nx; i++) {
        out->state_names[i] = copy_text(result, phase->states[i].name);
        out->initial[i] = q[block->first + i];
        out->final[i] = q[block->last + i];
    }
    for (int i = 0; i < nu; i++) {
        out->control_names[i] = copy_text(result, phase->controls[i].name);
        out->control_low[i] = phase->controls[i].bounds.low_value;
        out->control_high[i] = phase->controls[i].bounds.high_value;
    }
    list_switches(job, k, result);
}

static void add_row(const bk_segment *from, int source, double factor, const bk_segment *to,
                    int row) {
    for (int i = 0; i <= from->degree; i++)
        bk_segment_row(to, row)[i] += factor * bk_segment_row(from, source)[i];
}

static void fill_segment(const bk_job *job, const bk_segment *from, const bk_result_phase *phase,
                         const int *columns, const bk_segment *to) {
    const bk_stage *stage = &job->program->stages[from->phase];
    const bk_layout at = bk_layout_of(stage);
    const double per_time = phase->duration > 0 ? 1 / phase->duration : 0;
    for (int i = 0; i < phase->state_count; i++) {
        add_row(from, at.x + i, 1, to, i);
        add_row(from, i, per_time, to, bk_row_rates(phase) + i);
        add_row(from, at.lambda + i, 1, to, bk_row_costates(phase) + i);
    }
    for (int i = 0, free_control = 0; i < phase->control_count; i++) {
        double *row = bk_segment_row(to, bk_row_controls(phase) + i);
        const bool fixed = phase->control_low[i] == phase->control_high[i];
        if (!fixed) add_row(from, at.u + free_control++, 1, to, bk_row_controls(phase) + i);
        for (int j = 0; j <= to->degree; j++)
            row[j] = fmin(fmax(row[j], phase->control_low[i]), phase->control_high[i]);
    }
    add_row(from, at.width, per_time, to, bk_row_hamiltonian(phase));
    for (int i = 0; i < stage->nx; i++)
        for (int j = 0; j <= to->degree; j++)
            bk_segment_row(to, bk_row_hamiltonian(phase))[j] +=
                per_time * bk_segment_row(from, at.lambda + i)[j] * bk_segment_row(from, i)[j];
    for (int r = 0; r < stage->rows; r++)
        if (job->reports_every_row)
            add_row(from, at.z + r, per_time, to, bk_row_multipliers(phase) + r);
        else if (columns[r] >= 0)
            add_row(from, at.z + r,
                    per_time / (stage->block->rows[r].slope ? stage->block->rows[r].slope : 1), to,
                    bk_row_multipliers(phase) + columns[r]);
}

static void fill_phases(bk_job *job, bk_result *result) {
    const bk_mesh mesh = job->trajectory->mesh;
    result->phase_count = job->problem->phase_count;
    result->segment_count = mesh.count;
    result->phases = BK_NEW(&result->arena, bk_result_phase, result->phase_count);
    result->segments = BK_NEW(&result->arena, bk_segment, mesh.count);
    const int *columns = NULL;
    for (int k = 0; k < mesh.count && !result->arena.failed; k++) {
        const bk_segment *from = &mesh.segments[k];
        bk_result_phase *phase = &result->phases[from->phase];
        if (from->from == 0) {
            describe_phase(job, from->phase, result);
            columns = name_multipliers(job, &job->model->blocks[from->phase], result, phase);
            phase->first_segment = k;
        }
        phase->segment_count++;
        bk_segment *to = &result->segments[k];
        *to = *from;
        if (!from->values) continue;
        to->values =
            BK_NEW(&result->arena, double, (size_t)bk_row_count(phase) * (size_t)(to->degree + 1));
        if (columns && !result->arena.failed) fill_segment(job, from, phase, columns, to);
    }
}

static void fill_input(const bk_job *job, bk_result *result) {
    const bk_problem *problem = job->problem;
    const bk_options *options = job->options;
    result->name = copy_text(result, problem->name);
    result->file = copy_text(result, problem->file);
    result->source = copy_text(result, problem->source);
    result->fingerprint = copy_text(result, options->fingerprint);
    result->grid = copy_text(result, options->grid);
    result->form = copy_text(result, !job->in_form           ? "a"
                                     : options->form_name[0] ? options->form_name
                                                             : "a,b");
    result->requested_nodes = options->nodes;
    result->requested_segments = options->segments;
    result->tolerance = options->tolerance;
    result->settings = BK_NEW(&result->arena, const char *, problem->setting_count);
    for (int i = 0; result->settings && i < problem->setting_count; i++)
        result->settings[result->setting_count++] = copy_text(result, problem->settings[i]);
    bk_named_value *parameters = BK_NEW(&result->arena, bk_named_value, problem->parameter_count);
    for (int i = 0; parameters && i < problem->parameter_count; i++)
        parameters[i] = (bk_named_value){copy_text(result, problem->parameters[i].name),
                                         job->trajectory->border[i]};
    result->parameters = (bk_named_values){problem->parameter_count, parameters};
}

bk_status bk_job_report(bk_job *job, bk_result **out) {
    bk_result *result = *out = malloc(sizeof *result);
    bk_trajectory_convert(job->trajectory, job->model, job->program, true);
    if (result) {
        *result = (bk_result){.comm = job->comm,
                              .outcome = job->outcome,
                              .objective =
                                  (job->problem->maximize ? -job->objective : job->objective) + 0.0,
                              .error_estimate = job->estimate,
                              .nodes = bk_mesh_nodes(job->trajectory->mesh),
                              .ranks = job->mesher.ranks,
                              .newton_iterations = job->log.newton_iterations,
                              .krylov_iterations = job->log.krylov_iterations,
                              .checks = job->checks};
        result->message = copy_text(result, job->message.message);
        result->steps = BK_NEW(&result->arena, bk_result_step, job->log.step_count);
        for (int i = 0; result->steps && i < job->log.step_count; i++)
            result->steps[result->step_count++] = job->log.steps[i];
        fill_input(job, result);
        fill_phases(job, result);
    }
    bk_status status = bk_job_agree(job, !result || result->arena.failed);
    if (status == BK_OK && (job->checked || job->ending == BK_END_CONVERGED))
        status = bk_job_sensitivities(job, result);
    if (status != BK_OK) bk_result_destroy(out);
    return status;
}
