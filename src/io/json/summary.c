/* The summary of a result. */
#include "io/json/json.h"
#include "transfer/flight.h"

#include <stdio.h>

static json_t *named_values(bk_named_values values) {
    json_t *object = json_object();
    for (int i = 0; i < values.count; i++)
        bk_json_put(&object, values.items[i].name, bk_json_number(values.items[i].value));
    return object;
}

static json_t *phase_end(const bk_result_phase *phase, double time, const double *states) {
    json_t *end = json_object();
    bk_json_put(&end, phase->time_name, bk_json_number(time));
    for (int k = 0; k < phase->state_count; k++)
        bk_json_put(&end, phase->state_names[k], bk_json_number(states[k]));
    return end;
}

static json_t *switches(const bk_result_phase *phase) {
    json_t *list = json_array();
    for (int i = 0; i < phase->switch_count; i++) {
        const bk_switch *change = &phase->switches[i];
        json_t *item = json_object();
        bk_json_put(&item, "time", bk_json_number(change->time));
        bk_json_put(&item, "constraint", bk_json_text(change->constraint));
        bk_json_put(&item, "activates", json_boolean(change->activates));
        bk_json_append(&list, item);
    }
    return list;
}

static json_t *phases(const bk_result *result) {
    json_t *list = json_array();
    for (int p = 0; p < result->phase_count; p++) {
        const bk_result_phase *phase = &result->phases[p];
        json_t *item = json_object();
        bk_json_put(&item, "name", bk_json_text(phase->name));
        bk_json_put(&item, "nodes", json_integer(bk_phase_nodes(result, phase)));
        bk_json_put(&item, "segments", json_integer(phase->segment_count));
        bk_json_put(&item, "initial", phase_end(phase, phase->start, phase->initial));
        bk_json_put(&item, "final", phase_end(phase, phase->start + phase->duration, phase->final));
        bk_json_put(&item, "switches", switches(phase));
        bk_json_append(&list, item);
    }
    return list;
}

static json_t *checks(bk_checks figures) {
    json_t *object = json_object();
    for (int i = 0; i < BK_CHECK_COUNT; i++)
        bk_json_put(&object, bk_checks_key(i), bk_json_number(*bk_checks_figure(&figures, i)));
    return object;
}

static json_t *sensitivities(const bk_result *result) {
    json_t *object = json_object();
    bk_json_put(&object, "constants", named_values(result->constant_effects));
    bk_json_put(&object, "ends", named_values(result->end_effects));
    return object;
}

static json_t *date(const bk_result *result, double days) {
    const double departure = bk_transfer_figure(result, "departure_tt_days");
    char text[BK_DATE_ROOM];
    const bool dated =
        fabs(departure) + fabs(days) < 1e7 &&
        bk_epoch_write(bk_epoch_after(bk_epoch_after(BK_J2000, departure), days), text);
    return dated ? bk_json_text(text) : json_null();
}

/* Takes a figure of one flyby out of the others. */
static double take_flyby_figure(const bk_result *result, int flyby, const char *key,
                                json_t *figures) {
    char name[48];
    snprintf(name, sizeof name, "flyby_%d_%s", flyby, key);
    json_object_del(figures, name);
    return bk_transfer_figure(result, name);
}

static json_t *flybys(const bk_result *result, json_t *figures) {
    static const char *const keys[] = {"altitude_km", "v_inf_km_s"};
    json_t *list = json_array();
    for (int k = 1; k < result->phase_count; k++) {
        const double id = take_flyby_figure(result, k, "body", figures);
        if (!(id >= 0 && id < BK_UNNAMED)) break;
        json_t *item = json_object();
        bk_json_put(&item, "body", bk_json_text(bk_body_of((bk_body_id)id)->name));
        bk_json_put(&item, "date", date(result, take_flyby_figure(result, k, "days", figures)));
        for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
            bk_json_put(&item, keys[i],
                        bk_json_number(take_flyby_figure(result, k, keys[i], figures)));
        bk_json_append(&list, item);
    }
    return list;
}

static json_t *transfer(const bk_result *result) {
    json_t *object = named_values(result->transfer), *search = json_array();
    const json_t *switches = json_object_get(object, "switches");
    if (json_is_real(switches))
        json_object_set_new(object, "switches", json_integer((int)json_real_value(switches)));
    for (int i = 0; i < result->runner_count; i++) {
        json_t *item = json_object();
        bk_json_put(&item, "revolutions", bk_json_number(result->runners[i].revolutions));
        bk_json_put(&item, "objective", bk_json_number(result->runners[i].objective));
        bk_json_append(&search, item);
    }
    json_object_del(object, "departure_tt_days");
    bk_json_put(&object, "departure", date(result, 0));
    bk_json_put(&object, "arrival", date(result, bk_transfer_figure(result, "duration_days")));
    bk_json_put(&object, "flybys", flybys(result, object));
    bk_json_put(&object, "search", search);
    return object;
}

static json_t *optima(const bk_result *result) {
    json_t *list = json_array();
    for (int i = 0; i < result->optimum_count; i++) {
        json_t *item = json_object();
        bk_json_put(&item, "objective", bk_json_number(result->optima[i].objective));
        bk_json_put(&item, "starts", json_integer(result->optima[i].starts));
        bk_json_append(&list, item);
    }
    return list;
}

bk_status bk_result_summary(const bk_result *result, char **json, bk_error *error) {
    json_t *summary = json_object();
    bk_json_put(&summary, "name", bk_json_text(result->name));
    bk_json_put(&summary, "status", bk_json_text(bk_outcome_name(result->outcome)));
    bk_json_put(&summary, "message", bk_json_text(result->message));
    bk_json_put(&summary, "objective", bk_json_number(result->objective));
    bk_json_put(&summary, "error_estimate", bk_json_number(result->error_estimate));
    bk_json_put(&summary, "tolerance", bk_json_number(result->tolerance));
    bk_json_put(&summary, "fingerprint", bk_json_text(result->fingerprint));
    bk_json_put(&summary, "nodes", json_integer(result->nodes));
    bk_json_put(&summary, "segments", json_integer(result->segment_count));
    bk_json_put(&summary, "grid", bk_json_text(result->grid));
    bk_json_put(&summary, "form", bk_json_text(result->form));
    bk_json_put(&summary, "ranks", json_integer(result->ranks));
    bk_json_put(&summary, "seconds", bk_json_number(result->seconds));
    bk_json_put(&summary, "newton_iterations", json_integer(result->newton_iterations));
    bk_json_put(&summary, "krylov_iterations", json_integer(result->krylov_iterations));
    bk_json_put(&summary, "checks", checks(result->checks));
    if (result->transfer.count) bk_json_put(&summary, "transfer", transfer(result));
    if (result->starts) bk_json_put(&summary, "starts", json_integer(result->starts));
    if (result->starts) bk_json_put(&summary, "optima", optima(result));
    bk_json_put(&summary, "parameters", named_values(result->parameters));
    bk_json_put(&summary, "multipliers", named_values(result->multipliers));
    bk_json_put(&summary, "sensitivities", sensitivities(result));
    bk_json_put(&summary, "phases", phases(result));
    return bk_json_finish(summary, json, error);
}
