#include "driver/arcs/samples.h"

#include "base/error.h"
#include "base/lone.h"

#include <math.h>
#include <string.h>

static const double *row_named(const bk_result_phase *phase, const double *values, int count,
                               const char *name) {
    for (int i = 0; i < phase->state_count + phase->control_count; i++)
        if (!strcmp(name, i < phase->state_count ? phase->state_names[i]
                                                 : phase->control_names[i - phase->state_count]))
            return values + (size_t)i * (size_t)count;
    return NULL;
}

bk_status bk_sample_phase(const bk_problem *problem, const bk_result *result, int phase, int count,
                          const double *times, bk_arena *arena, bk_samples_of_phase *out,
                          bk_error *error) {
    const bk_phase *p = &problem->phases[phase];
    const bk_result_phase *old = &result->phases[phase];
    const int varying = p->state_count + p->control_count,
              width = varying + problem->parameter_count + 1;
    const size_t n = (size_t)count;
    double *values = BK_NEW(arena, double, n *(size_t)(old->state_count + old->control_count)),
           *constants = BK_NEW(arena, double, n *(size_t)problem->parameter_count);
    *out =
        (bk_samples_of_phase){width, count, BK_NEW(arena, bk_expr, width),
                              BK_NEW(arena, const double *, width), BK_NEW(arena, double, width)};
    BK_TRY(bk_lone_or_agree(result->comm, arena->failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
    for (int v = 0; v < varying; v++) {
        const bk_variable *variable =
            v < p->state_count ? &p->states[v] : &p->controls[v - p->state_count];
        out->symbols[v] = variable->symbol;
        out->rows[v] = row_named(old, values, count, variable->name);
    }
    for (int i = 0; i < problem->parameter_count; i++, constants += n) {
        const double value = bk_result_parameter(result, problem->parameters[i].name);
        for (size_t j = 0; j < n; j++) constants[j] = value;
        out->symbols[varying + i] = problem->parameters[i].symbol;
        out->rows[varying + i] = isnan(value) ? NULL : constants;
    }
    out->symbols[width - 1] = p->time;
    out->rows[width - 1] = times;
    return bk_result_sample(result, phase, count, times, values,
                            values + n * (size_t)old->state_count, NULL, error);
}

void bk_samples_evaluate(const bk_samples_of_phase *samples, bk_graph *graph, bk_expr e,
                         double *values) {
    for (int i = 0; i < samples->count; i++) {
        for (int v = 0; v < samples->width; v++)
            samples->point[v] = samples->rows[v] ? samples->rows[v][i] : NAN;
        values[i] = bk_value(graph, e, samples->width, samples->symbols, samples->point);
    }
}
