#include "verify/diagnose.h"

#include "base/parameters.h"
#include "expr/invalid.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The dynamics take the blame only when nothing else can. */
static const double RATE_BLAME = 1e-3;

/* One function or variable of one node, and how much it stands out. */
typedef struct {
    double size;
    const bk_piece *piece;
    int node, index;
} suspect;

/* A node's variables in the user's units, then its fraction. */
static double variable_at(const bk_system *system, const bk_piece *piece, int node, int v) {
    const bk_stage *s = piece->stage;
    if (v == s->nv) return *bk_lane_of(piece, piece->place, BK_AT_WIDTH, node);
    const double *values =
        bk_lane_of(piece, bk_node_at(piece, system->point, 0), piece->at.width, node);
    const double scaled = v < s->nx ? values[(piece->at.x + v) * BK_LANES]
                          : v < s->nx + s->np
                              ? system->point.border[s->block->statics[v - s->nx]]
                              : values[(piece->at.u + v - s->nx - s->np) * BK_LANES];
    const bk_unknown *unknown = bk_block_variable(system->model, s->block, v);
    return unknown->offset + unknown->unit * scaled;
}

static void append(bk_error *text, const char *name, double value, const char *lead) {
    const size_t used = strlen(text->message);
    snprintf(text->message + used, sizeof text->message - used, "%s%s = %.6g", lead, name, value);
}

/* Adds " at t = 1.5 in phase 'coast'". */
static void append_place(const bk_system *system, suspect who, bk_error *text) {
    const bk_model *model = system->model;
    if (who.piece->span < 0) return;
    double *q = malloc(sizeof *q * (size_t)model->q_count);
    for (int i = 0; q && i < model->q_count; i++)
        q[i] = model->q[i].offset + model->q[i].unit * system->point.border[i];
    const bk_block *block = who.piece->stage->block;
    const bk_phase *phase = &model->problem->phases[who.piece->phase];
    append(text, phase->time_name,
           bk_model_value(model, block->start, q) +
               bk_model_value(model, block->duration, q) *
                   variable_at(system, who.piece, who.node, who.piece->stage->nv),
           " at ");
    free(q);
    const size_t used = strlen(text->message);
    if (model->phase_count > 1)
        snprintf(text->message + used, sizeof text->message - used, " in phase '%s'", phase->name);
}

typedef struct {
    bk_expr expr;
    int line;
    double unit;
    char name[256];
} function;

static function function_of(const bk_model *model, const bk_stage *s, int index) {
    function f = {s->block->cost, model->problem->objective_line, model->objective_unit,
                  "the objective"};
    if (index < s->nx) {
        const bk_unknown *state = &s->block->states[index];
        f = (function){s->block->rates[index], state->source ? state->source->rate_line : f.line,
                       state->unit, ""};
        snprintf(f.name, sizeof f.name, state->source ? "the rate of %s" : "%s", state->name);
    } else if (index < s->nx + s->rows) {
        const bk_row *row = &s->block->rows[index - s->nx];
        f = (function){row->expr, row->line, row->unit, ""};
        snprintf(f.name, sizeof f.name, "'%s'", row->text);
    }
    return f;
}

static double invalidity(const bk_system *system, const bk_piece *piece, int node, int index) {
    (void)system;
    const bk_stage *s = piece->stage;
    if (index >= s->functions) return 0;
    if (!isfinite(bk_lane_of(piece, piece->functions, s->functions, node)[index * BK_LANES]))
        return 2;
    const double *jacobian = bk_lane_of(piece, piece->jacobian, bk_jacobian_count(s), node);
    for (int e = s->all.start[index]; e < s->all.start[index + 1]; e++)
        if (!isfinite(jacobian[e * BK_LANES])) return 1;
    return 0;
}

static double tell_invalid(const bk_system *system, suspect who, bk_error *text) {
    const bk_model *model = system->model;
    const bk_stage *s = who.piece->stage;
    function f = function_of(model, s, who.index);
    bk_arena arena = {0};
    bk_expr *symbols = BK_NEW(&arena, bk_expr, s->nv + 1);
    double *values = BK_NEW(&arena, double, s->nv + 1);
    bool *uses = BK_NEW(&arena, bool, s->nv + 1);
    const int count = arena.failed ? 0 : s->nv + 1;
    for (int v = 0; v < count; v++) {
        symbols[v] = v < s->nv ? bk_block_variable(model, s->block, v)->symbol : model->fraction;
        values[v] = variable_at(system, who.piece, who.node, v);
    }
    bk_model_fold(model, 1, &f.expr);
    const bk_expr culprit = bk_first_invalid(model->graph, f.expr, count, symbols, values);
    char cause[128] = "its derivative is infinite";
    if (culprit >= 0)
        bk_describe_invalid(model->graph, culprit, count, symbols, values, cause, sizeof cause);
    bk_error_format_at(text, model->problem->file, f.line,
                       "%s is NaN or infinite at the starting point (%s)", f.name, cause);
    append_place(system, who, text);
    bk_depends(model->graph, culprit >= 0 ? culprit : f.expr, count, symbols, uses);
    for (int v = 0; v + 1 < count; v++)
        if (uses[v]) append(text, bk_block_variable(model, s->block, v)->name, values[v], ", ");
    const size_t used = strlen(text->message);
    snprintf(text->message + used, sizeof text->message - used,
             "; give a guess or bounds that avoid it");
    bk_arena_free(&arena);
    return who.size;
}

static double violation(const bk_system *system, const bk_piece *piece, int node, int index) {
    const bk_stage *s = piece->stage;
    if (index >= s->nx + s->rows) return 0;
    const double *f = bk_lane_of(piece, piece->functions, s->functions, node) + index * BK_LANES;
    if (index < s->nx)
        return RATE_BLAME * fabs(*f - bk_lane_of(piece, bk_node_at(piece, system->point, 0),
                                                 piece->at.width, node)[index * BK_LANES]);
    const bk_row *row = &s->block->rows[index - s->nx];
    double squares = 0;
    for (int j = 1; j < row->size; j++) squares += f[j * BK_LANES] * f[j * BK_LANES];
    return row->kind == BK_ROW_EQUAL ? fabs(*f) : row->size ? sqrt(squares) - *f : 0;
}

static double tell_violation(const bk_system *system, suspect who, bk_error *text) {
    const function f = function_of(system->model, who.piece->stage, who.index);
    const double miss = who.size * f.unit / (who.index < who.piece->stage->nx ? RATE_BLAME : 1);
    bk_error_format_at(
        text, system->model->problem->file, f.line,
        "no trajectory was found on which %s is met with the rest; the nearest misses it by %g",
        f.name, miss);
    append_place(system, who, text);
    return miss;
}

static double magnitude(const bk_system *system, const bk_piece *piece, int node, int index) {
    if (index >= piece->stage->nv) return 0;
    const bk_unknown *unknown = bk_block_variable(system->model, piece->stage->block, index);
    return fabs(variable_at(system, piece, node, index) - unknown->offset) / unknown->unit;
}

static double tell_runaway(const bk_system *system, suspect who, bk_error *text) {
    const bk_problem *problem = system->model->problem;
    const bk_unknown *unknown =
        bk_block_variable(system->model, who.piece->stage->block, who.index);
    bk_error_format_at(
        text, problem->file, unknown->source ? unknown->source->line : problem->objective_line,
        "the problem is unbounded: the objective improves without limit as %s runs away to %.3g",
        unknown->name, variable_at(system, who.piece, who.node, who.index));
    append_place(system, who, text);
    return who.size;
}

/* The rank with the largest measure writes the message for all. Gives its figure, or 0 if no
 * measure is above the least. */
static double describe_worst(bk_error *message, const bk_system *system,
                             double (*measure)(const bk_system *, const bk_piece *, int, int),
                             double (*tell)(const bk_system *, suspect, bk_error *), double least) {
    suspect worst = {0};
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int node = 0; node < piece->nodes; node++)
            for (int index = 0; index < piece->stage->functions || index < piece->stage->nv;
                 index++) {
                const double size = measure(system, piece, node, index);
                if (size > worst.size) worst = (suspect){size, piece, node, index};
            }
    struct {
        double size;
        int rank;
    } leader = {worst.size, system->rank};
    MPI_Allreduce(MPI_IN_PLACE, &leader, 1, MPI_DOUBLE_INT, MPI_MAXLOC, system->comm);
    if (leader.size <= least) return 0;
    if (leader.rank == system->rank && worst.piece) leader.size = tell(system, worst, message);
    MPI_Bcast(&leader.size, 1, MPI_DOUBLE, leader.rank, system->comm);
    MPI_Bcast(message, sizeof *message, MPI_BYTE, leader.rank, system->comm);
    return leader.size;
}

void bk_diagnose(const bk_instance *in, bk_system *system, bk_ending ending, const bk_log *log,
                 bk_verdict *verdict) {
    bk_error *message = &verdict->message;
    const char *file = in->problem->file;
    const int line = in->problem->objective_line;
    const long nodes = bk_mesh_nodes(system->mesh);
    const double needed = BK_FEWEST_NODES_A_CYCLE * in->traits.cycles;
    verdict->outcome = ending == BK_END_INTERRUPTED ? BK_INTERRUPTED : BK_NOT_CONVERGED;
    verdict->violation = INFINITY;
    if (ending == BK_END_INTERRUPTED) {
        bk_error_format(message, "stopped after %d Newton steps", log->newton_iterations);
    } else if (ending == BK_END_SADDLE) {
        bk_error_format_at(
            message, file, line,
            "every start led to a stationary point that is no optimum; give a guess");
    } else if (ending == BK_END_UNBOUNDED) {
        describe_worst(message, system, magnitude, tell_runaway, 0);
    } else if (ending == BK_END_INVALID) {
        if (describe_worst(message, system, invalidity, tell_invalid, 0) == 0)
            bk_error_format_at(message, file, 0,
                               "a second derivative is NaN or infinite at the starting point");
    } else if ((double)nodes < BK_SAMPLING_MESH * needed) {
        bk_error_format_at(message, file, 0,
                           "%ld nodes are too few for this problem; it needs at least %.0f", nodes,
                           ceil(needed));
    } else {
        verdict->violation =
            describe_worst(message, system, violation, tell_violation, BK_LEAST_DUAL_ERROR);
        if (verdict->violation == 0)
            bk_error_format_at(message, file, line,
                               "no convergence on %ld nodes: the constraints hold, but the "
                               "objective keeps changing",
                               nodes);
    }
}

void bk_verdict_infeasible(bk_verdict *verdict, int starts) {
    const bk_error finding = verdict->message;
    verdict->outcome = BK_INFEASIBLE;
    bk_error_format(&verdict->message,
                    "%s. It seems that it cannot be met, as %d unlike starts end the same; but the "
                    "finding is local",
                    finding.message, starts);
}
