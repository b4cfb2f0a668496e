#include "model/problem.h"

#include <math.h>
#include <stdlib.h>

void bk_problem_destroy(bk_problem **problem) {
    if (!problem || !*problem) return;
    bk_graph_destroy(&(*problem)->graph);
    bk_arena_free(&(*problem)->arena);
    free(*problem);
    *problem = NULL;
}

const char *bk_problem_warning(const bk_problem *problem, int index) {
    return index >= 0 && index < problem->warning_count ? problem->warnings[index] : NULL;
}

void bk_phase_timing(const bk_problem *problem, int k, bk_timing *timings) {
    const bk_phase *phase = &problem->phases[k];
    bk_timing *t = &timings[k];
    t->earliest_start =
        phase->time_continues ? timings[phase->follows].earliest_end : phase->initial.low_value;
    t->latest_start =
        phase->time_continues ? timings[phase->follows].latest_end : phase->initial.high_value;
    t->earliest_end = fmax(phase->final.low_value, t->earliest_start + phase->duration.low_value);
    t->latest_end = fmin(phase->final.high_value, t->latest_start + phase->duration.high_value);
}

bk_expr bk_phase_rate_of(bk_graph *graph, const bk_phase *phase, bk_expr e) {
    bk_expr rate = BK_ZERO, slope = BK_ZERO;
    bk_gradient(graph, e, 1, &phase->time, &rate);
    for (int i = 0; i < phase->state_count; i++) {
        bk_gradient(graph, e, 1, &phase->states[i].symbol, &slope);
        if (slope != BK_ZERO)
            rate = bk_add(graph, rate, bk_mul(graph, slope, phase->states[i].rate));
    }
    return rate;
}
