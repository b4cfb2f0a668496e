#include "model/probe.h"

#include <gsl/gsl_statistics_double.h>

/* In each round, every output keeps the first of its variables that is still in the team, and sends
 * the others on to the next. */
static bool form_teams(bk_graph *graph, const bk_expr *in, const bk_expr *out, bk_arena *arena,
                       bk_probe *p) {
    const int count = p->cost + 1 - p->rows;
    bk_pattern uses;
    p->teams = BK_NEW(arena, int, p->inputs);
    if (!p->teams || !bk_find_pattern(graph, count, out + p->rows, p->inputs - 1, in, arena, &uses))
        return false;
    for (bool sent = true; sent; p->team_count++) {
        sent = false;
        for (int j = 0; j < count; j++) {
            int members = 0;
            for (int k = uses.start[j]; k < uses.start[j + 1]; k++) {
                int *team = &p->teams[uses.places[k]];
                if (*team == p->team_count && members++) ++*team;
            }
            sent |= members > 1;
        }
    }
    return true;
}

static bool make_probe(bk_model *model, const bk_block *block, bk_arena *arena, bk_probe *p) {
    const int width = bk_block_width(block), cost = block->state_count + block->row_count;
    *p = (bk_probe){.model = model,
                    .block = block,
                    .inputs = width + 1,
                    .outputs = cost + 3 + width,
                    .rows = block->state_count,
                    .cost = cost,
                    .duration = cost + 1,
                    .tide = cost + 2,
                    .kinks = cost + 3};
    bk_expr *in = BK_NEW(arena, bk_expr, p->inputs), *out = BK_NEW(arena, bk_expr, p->outputs);
    p->in = BK_NEW(arena, bk_vec, p->inputs * BK_PROBE_POINTS / BK_LANES);
    p->out = BK_NEW(arena, bk_vec, p->outputs * BK_PROBE_POINTS / BK_LANES);
    if (arena->failed) return false;
    for (int v = 0; v < width; v++) {
        const bk_unknown *unknown = bk_block_variable(model, block, v);
        in[v] = unknown->symbol;
        out[p->kinks + v] = unknown->kink < 0 ? BK_ZERO : unknown->kink;
    }
    in[width] = model->fraction;
    for (int i = 0; i < block->state_count; i++) out[i] = block->rates[i];
    for (int r = 0; r < block->row_count; r++) out[p->rows + r] = block->rows[r].expr;
    out[p->cost] = block->cost;
    out[p->duration] = block->duration;
    out[p->tide] = block->tide;
    bk_model_fold(model, p->outputs, out);
    if (!form_teams(model->graph, in, out, arena, p)) return false;
    p->tape = bk_tape_create(model->graph, 1, &(bk_group){p->inputs, in}, 1,
                             &(bk_group){p->outputs, out});
    return p->tape != NULL;
}

bk_probe *bk_probes_create(bk_model *model, bk_arena *arena) {
    bk_probe *probes = BK_NEW(arena, bk_probe, model->phase_count + 1);
    for (int k = 0; probes && k <= model->phase_count; k++)
        if (!make_probe(model, &model->blocks[k], arena, &probes[k])) {
            bk_probes_destroy(probes, k);
            return NULL;
        }
    return probes;
}

void bk_probes_destroy(bk_probe *probes, int count) {
    for (int k = 0; probes && k < count; k++) bk_tape_destroy(&probes[k].tape);
}

double bk_guess_at(bk_guess guess, double s) {
    if (guess.count < 2) return guess.count ? guess.values[0] : 0;
    const double place = fmin(fmax(s, 0), 1) * (guess.count - 1);
    const int i = place < guess.count - 1 ? (int)place : guess.count - 2;
    return guess.values[i] + (place - i) * (guess.values[i + 1] - guess.values[i]);
}

double bk_probe_fraction(int point) {
    return (point + 0.1 + 0.8 * fmod((point + 1) * (point + 1) * 0.6180339887, 1)) /
           BK_PROBE_POINTS;
}

void bk_probe_place(bk_probe *p, int point, double s) {
    for (int v = 0; v < p->inputs - 1; v++)
        *bk_probe_input(p, point, v) =
            bk_guess_at(bk_block_variable(p->model, p->block, v)->guess, s);
    *bk_probe_input(p, point, p->inputs - 1) = s;
}

void bk_probe_run(bk_probe *p, int points) {
    bk_tape_run(p->tape, (points + BK_LANES - 1) / BK_LANES, &(bk_view){p->in, (size_t)p->inputs},
                &(bk_view){p->out, (size_t)p->outputs});
}

double bk_probe_typical(const bk_probe *p, int output) {
    double sizes[BK_PROBE_POINTS];
    size_t count = 0;
    for (int i = 0; i < BK_PROBE_POINTS; i++) {
        const double size = fabs(bk_probe_output(p, i, output));
        if (isfinite(size) && size > 0) sizes[count++] = size;
    }
    return count ? 1.5 * gsl_stats_select(sizes, 1, count, count / 3) : 0;
}
