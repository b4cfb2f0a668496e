/* A result filled from closed forms. Its two phases have different states:
 *   rise, t in [1, 3]:    x = sin t, v = cos t, and a control u that jumps from 0 to 1 at t = 2.1
 *   fall, t in [3, 4.5]:  x = sin t, m = exp(-t), and no control */
#ifndef BK_TESTS_KNOWN_RESULT_H
#define BK_TESTS_KNOWN_RESULT_H

#include "base/lone.h"
#include "model/result.h"
#include "support.h"

#include <birkhoff/grid.h>
#include <math.h>
#include <stdlib.h>

#define KNOWN_JUMP 2.1

/* Row `row` of a segment's values at time t. */
static inline double known_value(int phase, int row, double t) {
    const double rise[] = {sin(t),  cos(t), cos(t), -sin(t), t > KNOWN_JUMP,
                           exp(-t), t * t,  t / 3,  2 * t};
    const double fall[] = {sin(t), exp(-t), cos(t), -exp(-t), 1 / t, log(t), -t / 7};
    return phase == 0 ? rise[row] : fall[row];
}

static inline double known_time(const bk_result *r, const bk_result_segment *segment, double tau) {
    const bk_result_phase *phase = &r->phases[segment->phase];
    return phase->start +
           phase->duration * (segment->from * (1 - tau) + segment->to * (1 + tau)) / 2;
}

static inline void fill_known_segment(bk_result *r, bk_result_segment *segment) {
    const int nodes = segment->degree + 1, rows = bk_row_count(&r->phases[segment->phase]);
    bk_error error;
    bk_grid *grid = NULL;
    ASSERT_OK(bk_grid_create(r->grid, segment->degree, &grid, &error), error);
    segment->values = BK_NEW(&r->arena, double, (size_t)rows *(size_t)nodes);
    for (int j = 0; j < nodes; j++) {
        const double t = known_time(r, segment, bk_grid_nodes(grid)[j]);
        for (int row = 0; row < rows; row++)
            segment->values[row * nodes + j] = known_value(segment->phase, row, t);
    }
    bk_grid_destroy(&grid);
}

static inline void describe_known_phases(bk_result *r) {
    static const char *rise_states[] = {"x", "v"}, *fall_states[] = {"x", "m"};
    static const char *controls[] = {"u"}, *multipliers[] = {"mu_u_low"};
    static double low[] = {0}, high[] = {1};
    static bk_switch switches[] = {{KNOWN_JUMP, "u >= 0", false}, {KNOWN_JUMP, "u <= 1", true}};
    r->phase_count = 2;
    r->phases = BK_NEW(&r->arena, bk_result_phase, 2);
    r->phases[0] = (bk_result_phase){"rise",
                                     "t",
                                     1,
                                     2,
                                     2,
                                     1,
                                     1,
                                     rise_states,
                                     controls,
                                     multipliers,
                                     .control_low = low,
                                     .control_high = high,
                                     .switch_count = 2,
                                     .switches = switches};
    r->phases[1] = (bk_result_phase){"fall", "t", 3, 1.5, 2, .state_names = fall_states};
    for (int p = 0; p < 2; p++) {
        bk_result_phase *phase = &r->phases[p];
        phase->initial = BK_NEW(&r->arena, double, 2);
        phase->final = BK_NEW(&r->arena, double, 2);
        for (int k = 0; k < 2; k++) {
            phase->initial[k] = known_value(p, k, phase->start);
            phase->final[k] = known_value(p, k, phase->start + phase->duration);
        }
    }
}

static inline void describe_known_solve(bk_result *r) {
    static const char *settings[] = {"g=1.62", "time.final=4.5"};
    static bk_named_value parameters[] = {{"radius", 0.1}}, ends[] = {{"x.initial", -2.5}};
    static bk_named_value multipliers[] = {{"final(x) <= 1", 3}, {"final(x) <= 1", 4}};
    static bk_result_step steps[] = {{17, 1, 3, 0.9, 1e-1, 1, 0.1, 0.01, 0},
                                     {17, 1, 5, 0.4, 1e-4, 1e-2, 1e-3, 0.02, 0},
                                     {65, 2, 4, 1.0 / 3, 0, 1e-11, 1e-9, 0.03, 0}};
    r->name = "known";
    r->form = "a,b*";
    r->file = "known.yaml";
    r->source = "name: known\ndescription: \u03bb\n";
    r->setting_count = 2;
    r->settings = settings;
    r->tolerance = 1e-6;
    r->objective = 1.0 / 3;
    r->error_estimate = NAN;
    r->checks = (bk_checks){1e-9, 0, 2e-9, NAN, 3e-9, 4e-9};
    r->parameters = (bk_named_values){1, parameters};
    r->multipliers = (bk_named_values){2, multipliers};
    r->end_effects = (bk_named_values){1, ends};
    r->step_count = r->newton_iterations = 3;
    r->steps = steps;
    r->krylov_iterations = 12;
}

/* Each phase has `cuts` segments, of `degree` in the first phase and two more in the second. The
 * last rank always has a segment, so with few segments rank 0 has none. */
static inline bk_result *known_result(MPI_Comm comm, const char *grid, int cuts, int degree) {
    bk_result *r = calloc(1, sizeof *r);
    if (!r) abort();
    r->comm = comm;
    r->grid = grid;
    r->ranks = bk_lone_or_size(comm);
    describe_known_solve(r);
    describe_known_phases(r);
    r->segment_count = 2 * cuts;
    r->segments = BK_NEW(&r->arena, bk_result_segment, r->segment_count);
    for (int g = 0; g < r->segment_count; g++) {
        const int p = g / cuts, k = g % cuts;
        const int rank = r->ranks - 1 - (r->segment_count - 1 - g) * r->ranks / r->segment_count;
        r->phases[p].first_segment = p * cuts;
        r->phases[p].segment_count = cuts;
        r->segments[g] = (bk_result_segment){.phase = p,
                                             .degree = degree + 2 * p,
                                             .rank = rank,
                                             .from = (double)k / cuts,
                                             .to = (double)(k + 1) / cuts};
        r->nodes += r->segments[g].degree + 1;
        if (rank == bk_lone_or_rank(comm)) fill_known_segment(r, &r->segments[g]);
    }
    return r;
}

#endif
