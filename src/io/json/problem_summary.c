/* What was read from a problem file. */
#include "io/json/json.h"
#include "model/problem.h"
#include "transfer/rough_size.h"

#include <birkhoff/about.h>
#include <math.h>

/* [low, high], with null for an open side. */
static json_t *interval(bk_range range) {
    json_t *pair = json_array();
    bk_json_append(&pair, bk_json_number(range.low_value));
    bk_json_append(&pair, bk_json_number(range.high_value));
    return pair;
}

static json_t *end_value(bk_range range) {
    if (range.low_value == range.high_value)
        return isinf(range.low_value) ? json_string("inf") : bk_json_number(range.low_value);
    if (isinf(range.low_value) && isinf(range.high_value)) return json_string("free");
    return interval(range);
}

static json_t *variables(int count, const bk_variable *items, bool are_states) {
    json_t *list = json_array();
    for (int k = 0; k < count; k++) {
        json_t *item = json_object();
        bk_json_put(&item, "name", bk_json_text(items[k].name));
        if (are_states) {
            bk_json_put(&item, "continues", json_boolean(items[k].continues >= 0));
            bk_json_put(&item, "initial", end_value(items[k].initial));
            bk_json_put(&item, "final", end_value(items[k].final));
        }
        bk_json_put(&item, "bounds", interval(items[k].bounds));
        bk_json_append(&list, item);
    }
    return list;
}

static json_t *relations(int count, const bk_relation *items) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++) bk_json_append(&list, bk_json_text(items[i].text));
    return list;
}

static json_t *time_span(const bk_phase *phase) {
    json_t *span = json_object();
    bk_json_put(&span, "name", bk_json_text(phase->time_name));
    bk_json_put(&span, "continues", json_boolean(phase->time_continues));
    bk_json_put(&span, "initial", end_value(phase->initial));
    bk_json_put(&span, "final", end_value(phase->final));
    bk_json_put(&span, "duration", end_value(phase->duration));
    return span;
}

static json_t *phases(const bk_problem *problem) {
    json_t *list = json_array();
    for (int p = 0; p < problem->phase_count; p++) {
        const bk_phase *phase = &problem->phases[p];
        json_t *item = json_object();
        bk_json_put(&item, "name", bk_json_text(phase->name));
        bk_json_put(&item, "follows",
                    phase->follows < 0 ? json_null()
                                       : bk_json_text(problem->phases[phase->follows].name));
        bk_json_put(&item, "time", time_span(phase));
        bk_json_put(&item, "states", variables(phase->state_count, phase->states, true));
        bk_json_put(&item, "controls", variables(phase->control_count, phase->controls, false));
        bk_json_put(&item, "path", relations(phase->path_count, phase->path));
        bk_json_append(&list, item);
    }
    return list;
}

static json_t *constants(const bk_problem *problem) {
    json_t *object = json_object();
    for (int i = 0; i < problem->constant_count; i++)
        bk_json_put(&object, problem->constants[i].name,
                    bk_json_number(problem->constants[i].value));
    return object;
}

static json_t *orbit(const bk_transfer *transfer, const bk_end *end) {
    static const char *const names[] = {"a_km",     "e",        "i_deg",
                                        "raan_deg", "argp_deg", "true_anomaly_deg"};
    double state[6], classical[BK_ELEMENTS];
    bk_equinoctial_to_cartesian(transfer->body.mu, end->nominal, state);
    for (int part = 0; part < 6 && transfer->overturned; part += 3) bk_overturn(state + part);
    bk_cartesian_to_classical(transfer->body.mu, state, classical);
    const bool has_longitude = !isnan(end->fixed[BK_L]);
    json_t *object = json_object();
    for (int i = 0; i < BK_ELEMENTS; i++) {
        const double value = end->kind == BK_CLASSICAL      ? end->given[i]
                             : i < BK_NODE || has_longitude ? classical[i]
                                                            : NAN;
        bk_json_put(&object, names[i],
                    bk_json_number(value / (i < BK_INCLINATION ? 1 : BK_DEGREE)));
    }
    return object;
}

static json_t *escape(const bk_end *end) {
    json_t *object = json_object();
    bk_json_put(&object, "c3_km2_s2", bk_json_number(end->c3));
    return object;
}

static json_t *spacecraft(const bk_transfer *transfer) {
    json_t *object = json_object();
    bk_json_put(&object, "mass_kg", bk_json_number(transfer->mass));
    bk_json_put(&object, "dry_mass_kg", bk_json_number(transfer->dry_mass));
    bk_json_put(&object, "thrust_N", bk_json_number(1e3 * transfer->thrust));
    bk_json_put(&object, "isp_s", bk_json_number(transfer->exhaust_velocity / BK_STANDARD_GRAVITY));
    return object;
}

static json_t *perturbations(const bk_transfer *transfer) {
    static const char *const names[] = {"j2",  "j3",   "j4",   "eclipse",
                                        "sun", "moon", "drag", "radiation"};
    const double *zonal = transfer->body.zonal;
    const bool acts[] = {zonal[2] != 0,           zonal[3] != 0,
                         zonal[4] != 0,           transfer->eclipse,
                         transfer->sun_gravity,   transfer->moon_gravity,
                         transfer->drag_area > 0, transfer->radiation_area > 0};
    json_t *list = json_array();
    for (size_t i = 0; i < sizeof acts / sizeof *acts; i++)
        if (acts[i]) bk_json_append(&list, json_string(names[i]));
    return list;
}

static json_t *transfer_facts(const bk_transfer *transfer) {
    const bk_rough_size size = bk_rough_size_of(transfer);
    json_t *object = json_object(), *estimate = json_object();
    bk_json_put(&estimate, "duration_days", bk_json_number(size.days));
    bk_json_put(&estimate, "delta_v_km_s", bk_json_number(size.delta_v));
    bk_json_put(&estimate, "revolutions", bk_json_number(size.revolutions));
    bk_json_put(&object, "body", bk_json_text(transfer->body.name));
    bk_json_put(&object, "minimize", bk_json_text(transfer->least_fuel ? "fuel" : "time"));
    bk_json_put(&object, "spacecraft", spacecraft(transfer));
    bk_json_put(&object, "perturbations", perturbations(transfer));
    char date[BK_DATE_ROOM];
    const bool dated = transfer->dated && bk_epoch_write(transfer->epoch, date);
    bk_json_put(&object, "epoch", dated ? bk_json_text(date) : json_null());
    bk_json_put(&object, "from", orbit(transfer, &transfer->from));
    bk_json_put(&object, "to",
                transfer->to.kind == BK_ESCAPE ? escape(&transfer->to)
                                               : orbit(transfer, &transfer->to));
    bk_json_put(&object, "estimate", estimate);
    return object;
}

static const char *goal(const bk_problem *problem) {
    if (problem->transfer) return "minimize";
    if (problem->objective == BK_ZERO) return "none";
    return problem->maximize ? "maximize" : "minimize";
}

bk_status bk_problem_summary(const bk_problem *problem, char **json, bk_error *error) {
    json_t *summary = json_object();
    bk_json_put(&summary, "name", bk_json_text(problem->name));
    bk_json_put(&summary, "description", bk_json_text(problem->description));
    bk_json_put(&summary, "file", bk_json_text(problem->file));
    bk_json_put(&summary, "goal", bk_json_text(goal(problem)));
    if (problem->transfer) bk_json_put(&summary, "transfer", transfer_facts(problem->transfer));
    bk_json_put(&summary, "constants", constants(problem));
    bk_json_put(&summary, "parameters",
                variables(problem->parameter_count, problem->parameters, false));
    bk_json_put(&summary, "phases", phases(problem));
    bk_json_put(&summary, "constraints",
                relations(problem->constraint_count, problem->constraints));
    json_t *warnings = json_array();
    for (int i = 0; i < problem->warning_count; i++)
        bk_json_append(&warnings, bk_json_text(problem->warnings[i]));
    bk_json_put(&summary, "warnings", warnings);
    return bk_json_finish(summary, json, error);
}
