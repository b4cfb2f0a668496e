#include "model/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *bk_outcome_name(bk_outcome outcome) {
    switch (outcome) {
    case BK_SOLVED: return "solved";
    case BK_UNVERIFIED: return "unverified";
    case BK_INFEASIBLE: return "infeasible";
    case BK_NOT_CONVERGED: return "not_converged";
    case BK_INTERRUPTED: return "interrupted";
    }
    return "unknown";
}

bk_outcome bk_result_outcome(const bk_result *result) { return result->outcome; }

const char *bk_result_message(const bk_result *result) {
    return result->message ? result->message : "";
}

double bk_result_objective(const bk_result *result) { return result->objective; }

static double value_named(bk_named_values list, const char *name, double otherwise) {
    for (int i = 0; name && i < list.count; i++)
        if (strcmp(list.items[i].name, name) == 0) return list.items[i].value;
    return otherwise;
}

double bk_result_parameter(const bk_result *result, const char *name) {
    return value_named(result->parameters, name, NAN);
}

double bk_result_sensitivity(const bk_result *result, const char *name) {
    return value_named(result->constant_effects, name, value_named(result->end_effects, name, NAN));
}

const char *bk_result_fingerprint(const bk_result *result) {
    return result->fingerprint ? result->fingerprint : "";
}

void bk_result_destroy(bk_result **result) {
    if (!*result) return;
    bk_arena_free(&(*result)->arena);
    free(*result);
    *result = NULL;
}

int bk_result_phase_count(const bk_result *result) { return result->phase_count; }

static bool has_phase(const bk_result *result, int phase) {
    return phase >= 0 && phase < result->phase_count;
}

const char *bk_result_phase_name(const bk_result *result, int phase) {
    return has_phase(result, phase) ? result->phases[phase].name : NULL;
}

void bk_result_phase_span(const bk_result *result, int phase, double *start, double *end) {
    *start = *end = NAN;
    if (!has_phase(result, phase)) return;
    *start = result->phases[phase].start;
    *end = *start + result->phases[phase].duration;
}

int bk_result_variable_count(const bk_result *result, int phase, bk_variable_kind kind) {
    if (!has_phase(result, phase)) return 0;
    const bk_result_phase *chosen = &result->phases[phase];
    return kind == BK_STATES ? chosen->state_count : chosen->control_count;
}

const char *bk_result_variable_name(const bk_result *result, int phase, bk_variable_kind kind,
                                    int index) {
    if (index < 0 || index >= bk_result_variable_count(result, phase, kind)) return NULL;
    const bk_result_phase *chosen = &result->phases[phase];
    return kind == BK_STATES ? chosen->state_names[index] : chosen->control_names[index];
}

static const struct {
    const char *name;
    size_t offset;
} check_fields[] = {
    {"propagation_error", offsetof(bk_checks, propagation_error)},
    {"path_violation", offsetof(bk_checks, path_violation)},
    {"hamiltonian_error", offsetof(bk_checks, hamiltonian_error)},
    {"costate_error", offsetof(bk_checks, costate_error)},
    {"minimum_principle_gap", offsetof(bk_checks, minimum_principle_gap)},
    {"propagated_objective_error", offsetof(bk_checks, propagated_objective_error)},
};
_Static_assert(sizeof check_fields / sizeof *check_fields == BK_CHECK_COUNT, "name every check");

const char *bk_checks_key(int index) { return check_fields[index].name; }

double *bk_checks_figure(bk_checks *checks, int index) {
    return (double *)((char *)checks + check_fields[index].offset);
}

long bk_phase_nodes(const bk_result *result, const bk_result_phase *phase) {
    long nodes = 0;
    for (int s = 0; s < phase->segment_count; s++)
        nodes += result->segments[phase->first_segment + s].degree + 1;
    return nodes;
}

bk_named_values bk_result_keep(bk_result *result, int count, const bk_named_value *values) {
    bk_named_value *items = BK_NEW(&result->arena, bk_named_value, count);
    if (items) memcpy(items, values, (size_t)count * sizeof *values);
    return (bk_named_values){items ? count : 0, items};
}

double bk_control_within_bounds(const bk_result_phase *phase, int control, double value) {
    const double low = phase->control_low[control], high = phase->control_high[control];
    const double period = phase->control_period ? phase->control_period[control] : 0;
    if (period > 0 && value < low) value += period * ceil((low - value) / period);
    if (period > 0 && value > high) value -= period * ceil((value - high) / period);
    return isnan(value) ? value : fmin(fmax(value, low), high);
}
