/* The pictures of a result. */
#include "base/error.h"
#include "base/lone.h"
#include "io/csv/columns.h"
#include "io/plot/figure.h"
#include "io/plot/transfer_plot.h"
#include "model/sample.h"
#include "transfer/flight.h"

#include <math.h>
#include <string.h>

/* A phase's values at rising times. */
typedef struct {
    size_t count;
    double *times, *values; /* values[row * count + i], with the rows of a segment */
} trace;

typedef struct {
    const bk_result *result;
    bk_staging staging;
    bk_columns columns;
    trace *at_nodes, *smooth; /* of each phase */
    bk_arena arena;
} plotter;

static bk_status allocate_trace(plotter *p, const bk_result_phase *phase, size_t count, trace *t,
                                bk_error *error) {
    *t = (trace){count, BK_NEW(&p->arena, double, count),
                 BK_NEW(&p->arena, double, (size_t)bk_row_count(phase) * count)};
    return t->times && t->values ? BK_OK : BK_FAIL_MEMORY(error);
}

static bk_status join_segments(plotter *p, int index, bk_grid_cache *grids, bk_error *error) {
    const bk_result_phase *phase = &p->result->phases[index];
    trace *t = &p->at_nodes[index];
    BK_TRY(allocate_trace(p, phase, (size_t)bk_phase_nodes(p->result, phase), t, error));
    size_t first = 0;
    for (int g = 0; g < phase->segment_count; g++) {
        const bk_result_segment *segment = &p->result->segments[phase->first_segment + g];
        const size_t nodes = (size_t)segment->degree + 1;
        BK_TRY(bk_segment_times(p->result, segment, grids, t->times + first, error));
        for (size_t row = 0; row < (size_t)bk_row_count(phase); row++)
            memcpy(t->values + row * t->count + first, segment->values + row * nodes,
                   nodes * sizeof(double));
        first += nodes;
    }
    return BK_OK;
}

/* Straight lines between a few nodes would show corners that the solution does not have, so the
 * gaps are filled with samples. */
static bk_status fill_gaps(plotter *p, int index, bk_error *error) {
    enum { ENOUGH_POINTS = 1000 };
    const bk_result_phase *phase = &p->result->phases[index];
    const trace *nodes = &p->at_nodes[index];
    const size_t parts = ENOUGH_POINTS / nodes->count + 1;
    trace *t = &p->smooth[index];
    *t = *nodes;
    if (parts == 1 || !(phase->duration > 0 && isfinite(phase->start + phase->duration)))
        return BK_OK;
    BK_TRY(allocate_trace(p, phase, (nodes->count - 1) * parts + 1, t, error));
    for (size_t i = 0; i < t->count; i++) {
        const double *pair = nodes->times + i / parts, part = (double)(i % parts) / (double)parts;
        t->times[i] = i % parts ? pair[0] + (pair[1] - pair[0]) * part : pair[0];
    }
    return bk_result_sample(p->result, index, (int)t->count, t->times, t->values,
                            t->values + (size_t)bk_row_controls(phase) * t->count,
                            t->values + (size_t)bk_row_costates(phase) * t->count, error);
}

static bk_status trace_phases(plotter *p, bk_error *error) {
    p->at_nodes = BK_NEW(&p->arena, trace, p->result->phase_count);
    p->smooth = BK_NEW(&p->arena, trace, p->result->phase_count);
    bk_grid_cache *grids = bk_grid_cache_create(p->result->grid);
    bk_status status = p->at_nodes && p->smooth && grids ? BK_OK : BK_FAIL_MEMORY(error);
    for (int index = 0; index < p->result->phase_count && status == BK_OK; index++) {
        status = join_segments(p, index, grids, error);
        if (status == BK_OK) status = fill_gaps(p, index, error);
    }
    bk_grid_cache_destroy(&grids);
    return status;
}

/* A result that is not solved says so on every picture. */
static bk_status draw(plotter *p, const char *stem, int count, const bk_panel *panels,
                      bk_error *error) {
    const bk_result *result = p->result;
    const char *title = result->outcome == BK_SOLVED
                            ? bk_arena_format(&p->arena, "%s: %s", result->name, stem)
                            : bk_arena_format(&p->arena, "(%s) %s: %s",
                                              bk_outcome_name(result->outcome), result->name, stem);
    if (!title) return BK_FAIL_MEMORY(error);
    return bk_figure_draw(&(bk_figure){title, count, panels}, &p->staging, stem, error);
}

/* One column against time, with a curve for each phase that has it. */
static bk_panel column_panel(const plotter *p, int column, bk_curve *curves) {
    enum { MOST_NAMED_PHASES = 7 };
    const int phase_count = p->result->phase_count;
    bk_panel panel = {.y_label = p->columns.names[column], .curves = curves};
    for (int index = 0; index < phase_count; index++) {
        const bk_result_phase *phase = &p->result->phases[index];
        const int row = p->columns.rows[index][column];
        if (row < 0) continue;
        const trace *t = row < bk_row_hamiltonian(phase) ? &p->smooth[index] : &p->at_nodes[index];
        panel.x_label = phase->time_name;
        curves[panel.curve_count++] = (bk_curve){
            .label = phase_count > 1 && phase_count <= MOST_NAMED_PHASES ? phase->name : NULL,
            .colour = index,
            .count = t->count,
            .x = t->times,
            .y = t->values + (size_t)row * t->count};
    }
    return panel;
}

static bk_status draw_columns(plotter *p, bk_column_kind kind, const char *stem, bk_error *error) {
    const int first = p->columns.ends[kind - 1], count = p->columns.ends[kind] - first;
    bk_panel *panels = BK_NEW(&p->arena, bk_panel, count);
    if (!panels) return BK_FAIL_MEMORY(error);
    for (int i = 0; i < count; i++) {
        bk_curve *curves = BK_NEW(&p->arena, bk_curve, p->result->phase_count);
        if (!curves) return BK_FAIL_MEMORY(error);
        panels[i] = column_panel(p, first + i, curves);
    }
    return draw(p, stem, count, panels, error);
}

static bk_status draw_convergence(plotter *p, bk_error *error) {
    enum { STEP, INFEASIBILITY, OPTIMALITY, BARRIER, OBJECTIVE, NODES, KRYLOV, SERIES };
    const size_t count = (size_t)p->result->step_count;
    double *values = BK_NEW(&p->arena, double, (size_t)SERIES *count);
    if (!values) return BK_FAIL_MEMORY(error);
    for (size_t i = 0; i < count; i++) {
        const bk_result_step *step = &p->result->steps[i];
        const double row[SERIES] = {
            (double)i + 1,   step->infeasibility, step->optimality,       step->barrier,
            step->objective, (double)step->nodes, step->krylov_iterations};
        for (size_t k = 0; k < SERIES; k++) values[k * count + i] = row[k];
    }
    const char *labels[SERIES] = {
        [INFEASIBILITY] = "infeasibility", [OPTIMALITY] = "optimality", [BARRIER] = "barrier"};
    bk_curve curves[SERIES];
    for (size_t k = 0; k < SERIES; k++)
        curves[k] = (bk_curve){.label = labels[k],
                               .colour = labels[k] ? (int)k - INFEASIBILITY : 0,
                               .marks = true,
                               .dashed = k == BARRIER,
                               .count = count,
                               .x = values,
                               .y = values + k * count};
    const char *x_label = "Newton step";
    const bk_panel panels[] = {
        {x_label, "residual", .log_y = true, .curve_count = 3, .curves = curves + INFEASIBILITY},
        {x_label, "objective", .curve_count = 1, .curves = curves + OBJECTIVE},
        {x_label, "nodes", .log_y = true, .curve_count = 1, .curves = curves + NODES},
        {x_label, "Krylov iterations", .curve_count = 1, .curves = curves + KRYLOV},
    };
    return draw(p, "convergence", sizeof panels / sizeof *panels, panels, error);
}

static bk_status draw_all(plotter *p, bk_error *error) {
    BK_TRY(bk_columns_create(p->result, BK_HAMILTONIAN_COLUMN, &p->arena, &p->columns, error));
    BK_TRY(trace_phases(p, error));
    BK_TRY(draw_columns(p, BK_STATE_COLUMNS, "states", error));
    BK_TRY(draw_columns(p, BK_CONTROL_COLUMNS, "controls", error));
    BK_TRY(draw_columns(p, BK_COSTATE_COLUMNS, "costates", error));
    BK_TRY(draw_columns(p, BK_HAMILTONIAN_COLUMN, "hamiltonian", error));
    BK_TRY(draw_convergence(p, error));
    if (bk_result_flies(p->result)) BK_TRY(bk_transfer_plot(p->result, &p->staging, error));
    return bk_staging_commit(&p->staging, error);
}

bk_status bk_result_plot(const bk_result *result, const char *folder, bk_error *error) {
    if (bk_lone_or_size(result->comm) > 1)
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "the result is spread over several ranks; save it and load it on one");
    plotter p = {.result = result};
    bk_status status = bk_staging_begin(&p.staging, folder, true, error);
    if (status == BK_OK) status = draw_all(&p, error);
    bk_staging_end(&p.staging);
    bk_arena_free(&p.arena);
    return status;
}
