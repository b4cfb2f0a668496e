#include "driver/report.h"

#include "base/agree.h"
#include "driver/sensitivity.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    bk_instance *instance;
    const bk_trajectory *trajectory;
    const bk_events *events;
    bool every_row;
} reporter;

static const char *copy_text(bk_result *result, const char *text) {
    return bk_arena_format(&result->arena, "%s", text ? text : "");
}

/* The column of each row's multiplier, or -1. Rows that came from one relation share a column. */
static int *name_multipliers(const reporter *rep, const bk_block *block, bk_result *result,
                             bk_result_phase *out) {
    int *columns = BK_NEW(&result->arena, int, block->row_count);
    out->multiplier_names = BK_NEW(&result->arena, const char *, block->row_count);
    for (int r = 0; columns && out->multiplier_names && r < block->row_count; r++) {
        columns[r] = rep->every_row ? out->multiplier_count++ : -1;
        if (rep->every_row) {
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

static void list_switches(const reporter *rep, int k, bk_result *result) {
    bk_result_phase *out = &result->phases[k];
    int count = 0;
    for (int i = 0; i < rep->events->count; i++) count += rep->events->items[i].phase == k;
    const bk_block *block = &rep->instance->model->blocks[k];
    out->switches = BK_NEW(&result->arena, bk_switch, count);
    for (int i = 0; out->switches && i < rep->events->count; i++) {
        const bk_event *event = &rep->events->items[i];
        if (event->phase == k)
            out->switches[out->switch_count++] =
                (bk_switch){out->start + event->at * out->duration,
                            copy_text(result, block->rows[event->row].text), event->activates};
    }
}

static void describe_phase(const reporter *rep, int k, bk_result *result) {
    const bk_phase *phase = &rep->instance->problem->phases[k];
    const bk_block *block = &rep->instance->model->blocks[k];
    const double *q = rep->trajectory->border;
    bk_arena *arena = &result->arena;
    const int nx = phase->state_count, nu = phase->control_count;
    bk_result_phase *out = &result->phases[k];
    *out = (bk_result_phase){.name = copy_text(result, phase->name),
                             .time_name = copy_text(result, phase->time_name),
                             .start = bk_model_value(rep->instance->model, block->start, q),
                             .duration = bk_model_value(rep->instance->model, block->duration, q),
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
    for (const bk_unknown *u = block->controls; u < block->controls + block->control_count; u++) {
        if (u->period > 0 && !out->control_period) out->control_period = BK_NEW(arena, double, nu);
        if (u->period > 0 && out->control_period)
            out->control_period[u->source - phase->controls] = u->period;
    }
    list_switches(rep, k, result);
}

static void add_row(const bk_segment *from, int source, double factor, const bk_segment *to,
                    int row) {
    for (int i = 0; i <= from->degree; i++)
        bk_segment_row(to, row)[i] += factor * bk_segment_row(from, source)[i];
}

static void fill_segment(const reporter *rep, const bk_segment *from, const bk_result_phase *phase,
                         const int *columns, const bk_segment *to) {
    const bk_stage *stage = &rep->instance->program->stages[from->phase];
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
        for (int j = 0; j <= to->degree; j++) row[j] = bk_control_within_bounds(phase, i, row[j]);
    }
    add_row(from, at.width, per_time, to, bk_row_hamiltonian(phase));
    for (int i = 0; i < stage->nx; i++)
        for (int j = 0; j <= to->degree; j++)
            bk_segment_row(to, bk_row_hamiltonian(phase))[j] +=
                per_time * bk_segment_row(from, at.lambda + i)[j] * bk_segment_row(from, i)[j];
    for (int r = 0; r < stage->rows; r++)
        if (rep->every_row)
            add_row(from, at.z + r, per_time, to, bk_row_multipliers(phase) + r);
        else if (columns[r] >= 0)
            add_row(from, at.z + r,
                    per_time / (stage->block->rows[r].slope ? stage->block->rows[r].slope : 1), to,
                    bk_row_multipliers(phase) + columns[r]);
}

static void fill_phases(const reporter *rep, bk_result *result) {
    const bk_mesh mesh = rep->trajectory->mesh;
    result->phase_count = rep->instance->problem->phase_count;
    result->segment_count = mesh.count;
    result->phases = BK_NEW(&result->arena, bk_result_phase, result->phase_count);
    result->segments = BK_NEW(&result->arena, bk_segment, mesh.count);
    const int *columns = NULL;
    for (int k = 0; k < mesh.count && !result->arena.failed; k++) {
        const bk_segment *from = &mesh.segments[k];
        bk_result_phase *phase = &result->phases[from->phase];
        if (from->from == 0) {
            describe_phase(rep, from->phase, result);
            columns =
                name_multipliers(rep, &rep->instance->model->blocks[from->phase], result, phase);
            phase->first_segment = k;
        }
        phase->segment_count++;
        bk_segment *to = &result->segments[k];
        *to = *from;
        if (!from->values) continue;
        to->values =
            BK_NEW(&result->arena, double, (size_t)bk_row_count(phase) * (size_t)(to->degree + 1));
        if (columns && !result->arena.failed) fill_segment(rep, from, phase, columns, to);
    }
}

bk_status bk_report_input(const bk_problem *problem, const bk_log *log, bk_result **out,
                          bk_error *error) {
    const bk_options *options = log->options;
    bk_result *result = *out = calloc(1, sizeof *result);
    BK_TRY(bk_agree(log->comm, result ? BK_OK : BK_FAIL_MEMORY(error), error));
    *result = (bk_result){.comm = log->comm,
                          .requested_nodes = options->nodes,
                          .requested_segments = options->segments,
                          .tolerance = options->tolerance};
    result->name = copy_text(result, problem->name);
    result->file = copy_text(result, problem->file);
    result->source = copy_text(result, problem->source);
    result->fingerprint = copy_text(result, options->fingerprint);
    result->grid = copy_text(result, options->grid);
    result->settings = BK_NEW(&result->arena, const char *, problem->setting_count);
    for (int i = 0; result->settings && i < problem->setting_count; i++)
        result->settings[result->setting_count++] = copy_text(result, problem->settings[i]);
    result->tables = BK_NEW(&result->arena, bk_input_file, problem->table_count);
    for (int i = 0; result->tables && i < problem->table_count; i++)
        result->tables[result->table_count++] = (bk_input_file){
            copy_text(result, problem->tables[i].path), copy_text(result, problem->tables[i].text)};
    MPI_Comm_size(log->comm, &result->ranks);
    bk_log_report(log, result);
    return bk_agree(log->comm, result->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

/* Some findings overrule the checks, and more nodes would not help them. */
static void fill_outcome(const bk_instance *in, const bk_level *level, bk_result *result) {
    const char *form = in->options->form_name;
    const bk_row *row = in->model->impossible;
    bk_error message = level->verdict.message;
    result->outcome = level->verdict.outcome;
    if (row) {
        result->outcome = BK_INFEASIBLE;
        bk_error_format_at(&message, in->problem->file, row->line,
                           "'%s' cannot be met: the fixed values miss it by %g", row->text,
                           in->model->impossible_by);
    } else if (level->verdict.wrong_jacobian.message[0]) {
        result->outcome = BK_UNVERIFIED;
        message = level->verdict.wrong_jacobian;
    } else if (result->outcome == BK_SOLVED && *form && !level->iterate.in_form) {
        result->outcome = BK_UNVERIFIED;
        bk_error_format(&message,
                        "the form %s did not converge; this is the direct form's solution, which "
                        "passes every check",
                        form);
    }
    result->message = copy_text(result, message.message);
    result->form = copy_text(result, !level->iterate.in_form ? "a" : *form ? form : "a,b");
}

bk_status bk_report(bk_solver *solver, const bk_level *level, bool every_row, bk_result **out) {
    bk_instance *in = &solver->instance;
    const bk_problem *problem = in->problem;
    bk_trajectory *trajectory = level->iterate.trajectory;
    bk_trajectory_convert(trajectory, in->model, in->program, true);
    BK_TRY(bk_report_input(problem, solver->log, out, in->error));
    bk_result *result = *out;
    fill_outcome(in, level, result);
    result->objective = (problem->maximize ? -1 : 1) * level->iterate.objective + 0.0;
    result->error_estimate = level->verdict.estimate;
    result->checks = level->verdict.checks;
    result->nodes = bk_level_nodes(level);
    bk_named_value *parameters = BK_NEW(&result->arena, bk_named_value, problem->parameter_count);
    for (int i = 0; parameters && i < problem->parameter_count; i++)
        parameters[i] =
            (bk_named_value){copy_text(result, problem->parameters[i].name), trajectory->border[i]};
    result->parameters = (bk_named_values){problem->parameter_count, parameters};
    fill_phases(&(reporter){in, trajectory, &level->verdict.events, every_row}, result);
    BK_TRY(bk_instance_agree(in, result->arena.failed));
    return level->iterate.ending == BK_END_CONVERGED ? bk_add_sensitivities(in, trajectory, result)
                                                     : BK_OK;
}
