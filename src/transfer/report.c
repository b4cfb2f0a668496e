/* The figures of a transfer, and its verdict. */
#include "driver/report.h"
#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "transfer/cartesian.h"
#include "transfer/encounter.h"
#include "transfer/run.h"
#include "transfer/sensitivity.h"
#include "transfer/survey.h"
#include "transfer/trajectory.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const bk_transfer *stated;
    bk_transfer flown; /* whose epoch is the departure */
    int count;
    const bk_part *parts;
    bk_result *result;
    bk_error *error;
    double switches, burning_days, shadow_error, delta_v;
    bk_miss miss;
    bk_encounter encounters[BK_MOST_FLYBYS + 1];
} findings;

static void list_switches(int count, const bk_burn *burns, findings *found) {
    bk_result *result = found->result;
    found->switches = found->burning_days = 0;
    for (int i = 0; i < count; i++) found->burning_days += burns[i].end.days - burns[i].start.days;
    double before = 0;
    for (bk_result_phase *phase = result->phases; phase < result->phases + found->count; phase++) {
        phase->switches = BK_NEW(&result->arena, bk_switch, 2 * count);
        for (int i = 0; phase->switches && i < 2 * count; i++) {
            const bk_burn *burn = &burns[i / 2];
            const double along = BK_TURN * (i % 2 ? burn->end : burn->start).revolutions - before;
            if (along > 0 && along < phase->duration * (1 - 1e-10))
                phase->switches[phase->switch_count++] =
                    (bk_switch){phase->start + along, "throttle <= 1", i % 2 == 0};
        }
        found->switches += phase->switch_count;
        before += phase->duration;
    }
}

static bk_status inspect(findings *found) {
    bk_flight flight;
    int count = 0;
    bk_burn *burns = NULL;
    bk_status status = bk_flight_open(&found->flown, found->result, &flight, found->error);
    if (status == BK_OK) status = bk_flight_burns(&flight, &count, &burns, found->error);
    if (status == BK_OK) list_switches(count, burns, found);
    if (status == BK_OK) found->delta_v = bk_flight_delta_v(&flight, flight.last[BK_M]);
    if (status == BK_OK) status = bk_flight_check(&flight, &found->miss, found->error);
    bk_arena_free(&flight.arena);
    for (int k = 0; k < found->count && found->flown.to.kind == BK_MOVING; k++)
        found->encounters[k] = bk_encounter_after(&found->flown, found->result, k);
    return status;
}

static void add_overshoots(const void *context, const bk_extremal *e, int k, double *sum) {
    (void)context;
    for (int a = 0; a < e->legs[k].arc_count; a++) *sum += bk_arcs_of(e, k)[a].event.overshoot;
}

/* The share of the longitude in which a shutter's spike stops the engine in sunlight. */
static double shadow_error(const bk_extremal *e) {
    double sum = 0;
    bk_sum_over_legs(e, add_overshoots, NULL, 1, &sum);
    return sum / bk_extremal_span(e);
}

/* An error e in the trajectory costs the objective about e^2, hence the root. */
static const char *fault_of(const findings *found) {
    const bk_miss *miss = &found->miss;
    bk_result *result = found->result;
    const double tolerance = result->tolerance, limit = fmin(sqrt(tolerance), BK_MOST_MISS);
    bk_arena *arena = &result->arena;
    if (!(result->error_estimate <= tolerance))
        return bk_arena_format(arena,
                               "the objective's error is estimated at %.2g, and refining did not "
                               "bring it to the tolerance of %.2g",
                               result->error_estimate, tolerance);
    if (!(miss->relative <= limit))
        return bk_arena_format(arena,
                               "flown in Cartesian coordinates, the transfer misses by %.6g km and "
                               "%.6g m/s, or %.2g relative, above the limit of %.2g",
                               miss->position, 1e3 * miss->velocity, miss->relative, limit);
    const double most_drift = fmax(BK_HAMILTONIAN_LIMIT * sqrt(tolerance), BK_LEAST_DUAL_LIMIT);
    if (!(result->checks.hamiltonian_error <= most_drift))
        return bk_arena_format(
            arena, "the Hamiltonian strays from its course by %.2g, above the limit of %.2g",
            result->checks.hamiltonian_error, most_drift);
    if (!(result->checks.path_violation <= tolerance + miss->relative))
        return bk_arena_format(arena,
                               "transfer.min_altitude: the flight comes within %.7g km of the "
                               "centre, which is below the floor",
                               miss->least_radius);
    for (int k = 0; k < found->count && found->flown.to.kind == BK_MOVING; k++) {
        const bk_encounter *e = &found->encounters[k];
        if (!(e->fault <= (found->count > 1 ? tolerance : limit)))
            return bk_arena_format(arena,
                                   "%s: the craft passes %.6g km from the body, and breaks the "
                                   "conditions there by %.2g relative",
                                   k + 1 < found->count ? "transfer.flybys" : "transfer.to",
                                   e->distance, e->fault);
    }
    return NULL;
}

static const bk_result_phase *last_phase(const bk_result *result) {
    return &result->phases[result->phase_count - 1];
}

static void add_checks(const bk_part *part, bk_result *result) {
    const bk_solution *s = part->solution;
    bk_checks *checks = &result->checks;
    checks->hamiltonian_error =
        fmax(checks->hamiltonian_error, bk_hamiltonian_drift(part->flow, &s->extremal));
    checks->costate_error = fmax(checks->costate_error, s->state.costate_defect);
    checks->minimum_principle_gap = fmax(checks->minimum_principle_gap, s->residual.switching);
    result->error_estimate = fmax(result->error_estimate, s->estimate);
}

static bk_status judge(findings *found) {
    const bk_transfer *t = &found->flown;
    bk_result *result = found->result;
    for (int k = 0; k < found->count; k++) {
        const bk_solution *s = found->parts[k].solution;
        if (bk_solution_converged(s)) continue;
        result->outcome = BK_NOT_CONVERGED;
        result->message =
            s->extremal.flown && isfinite(s->state.infeasibility)
                ? bk_arena_format(&result->arena,
                                  "no transfer was found; the last try, of %.6g revolutions, "
                                  "misses the target by about %.2g of the way there",
                                  result->phases[k].duration / BK_TURN, s->state.infeasibility)
                : "no transfer was found; no first flight could be flown to its end";
        return BK_OK;
    }
    result->outcome = BK_UNVERIFIED;
    const double *last = last_phase(result)->final;
    bk_error cause;
    if (bk_sky_check(t, (bk_interval){last[BK_T], last[BK_T]}, &cause) != BK_OK)
        return BK_FAIL_AT(found->error, result->file, 0, "transfer.kernels: %s", cause.message);
    BK_TRY(inspect(found));
    if (bk_transfer_has_shadow(t))
        found->shadow_error = shadow_error(&found->parts->solution->extremal);
    const bk_miss *miss = &found->miss;
    result->checks.propagation_error = miss->relative;
    result->checks.path_violation = t->floor > 0 ? fmax(1 - miss->least_radius / t->floor, 0) : 0;
    for (int k = 0; k < found->count; k++) add_checks(&found->parts[k], result);
    result->checks.propagated_objective_error =
        fabs(found->parts->model->transfer.least_fuel ? miss->mass / (t->mass - last[BK_M])
                                                      : miss->lag / BK_DAY / last[BK_T]);
    const char *fault = fault_of(found);
    result->outcome = fault ? BK_UNVERIFIED : BK_SOLVED;
    result->message = fault ? fault : "";
    return BK_OK;
}

static int by_objective(const void *a, const void *b) {
    const double first = ((const bk_runner *)a)->objective,
                 second = ((const bk_runner *)b)->objective;
    return (first > second) - (first < second);
}

/* Each dip once, the best first. */
static void list_runners(const bk_run *run, bk_result *result) {
    const bk_search *search = &run->search;
    bk_runner *runners = result->runners = BK_NEW(&result->arena, bk_runner, search->tried.count);
    int count = 0;
    for (int i = 0; runners && i < search->tried.count; i++) {
        const bk_trial *trial = &search->tried.items[i];
        if (isfinite(trial->objective))
            runners[count++] = (bk_runner){
                trial->span / BK_TURN, trial->objective * bk_transfer_objective_unit(&run->model)};
    }
    if (count) qsort(runners, (size_t)count, sizeof *runners, by_objective);
    for (int i = 0; i < count; i++) {
        bool is_new = true;
        for (int j = 0; j < result->runner_count; j++)
            is_new &= fabs(runners[j].revolutions - runners[i].revolutions) > 0.1;
        if (is_new) runners[result->runner_count++] = runners[i];
    }
}

static void add_figure(bk_result *result, const char *name, double value) {
    bk_named_values *list = &result->transfer;
    list->items = bk_arena_grow(&result->arena, list->items, list->count, sizeof *list->items);
    list->count = list->items ? list->count : 0;
    if (list->items) list->items[list->count++] = (bk_named_value){name, value};
}

/* The summary makes dates and a list of these. */
static void list_encounters(const findings *found) {
    const bk_transfer *t = &found->flown;
    bk_result *result = found->result;
    if (t->dated) add_figure(result, "departure_tt_days", bk_days_between(BK_J2000, t->epoch));
    if (result->outcome > BK_UNVERIFIED) return;
    if (t->from.v_inf > 0)
        add_figure(result, "departure_v_inf_km_s", bk_departure_v_inf(t, result));
    const bk_encounter *arrival = &found->encounters[found->count - 1];
    if (t->to.v_inf > 0) add_figure(result, "arrival_v_inf_km_s", arrival->v_inf);
    if (t->to.kind == BK_MOVING) add_figure(result, "target_miss_km", arrival->distance);
    for (int k = 0; k + 1 < found->count; k++) {
        const bk_named_value figures[] = {{"body", t->flybys[k].planet.id},
                                          {"days", result->phases[k].final[BK_T]},
                                          {"altitude_km", found->encounters[k].altitude},
                                          {"v_inf_km_s", found->encounters[k].v_inf}};
        for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
            add_figure(result,
                       bk_arena_format(&result->arena, "flyby_%d_%s", k + 1, figures[i].name),
                       figures[i].value);
    }
}

static void list_figures(const findings *found) {
    const bk_transfer *transfer = found->stated;
    bk_result *result = found->result;
    const double mass = last_phase(result)->final[BK_M], days = last_phase(result)->final[BK_T];
    double span = 0;
    for (int k = 0; k < found->count; k++) span += result->phases[k].duration;
    const bk_named_value figures[] = {
        {"duration_days", days},
        {"final_mass_kg", mass},
        {"propellant_kg", transfer->mass - mass},
        {"delta_v_km_s", isnan(found->delta_v)
                             ? transfer->exhaust_velocity * log(transfer->mass / mass)
                             : found->delta_v},
        {"revolutions", span / BK_TURN},
        {"switches", found->switches},
        {"burning_days", found->burning_days},
        {"least_radius_km", found->miss.least_radius},
        {"miss_km", found->miss.position},
        {"miss_m_s", 1e3 * found->miss.velocity},
        {"orbit_miss_km", found->miss.orbit},
        {"lag_s", found->miss.lag},
        {"miss_relative", found->miss.relative},
        {"shadow_width_deg", bk_transfer_has_shadow(transfer) ? 0 : NAN},
        {"shadow_error", found->shadow_error},
    };
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
        add_figure(result, figures[i].name, figures[i].value);
    list_encounters(found);
    result->objective = transfer->least_fuel ? transfer->mass - mass : days;
}

static bk_status agree_on_memory(const bk_result *result, bk_error *error) {
    return bk_agree(result->comm, result->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
}

bk_status bk_report_parts(const bk_problem *problem, bk_log *log, int count, const bk_part *parts,
                          double wait, bool judged, bk_result **out, bk_error *error) {
    BK_TRY(bk_report_input(problem, log, out, error));
    bk_result *result = *out;
    result->outcome = BK_INTERRUPTED;
    result->message = "stopped before the transfer was solved";
    result->form = "a,a";
    result->error_estimate = NAN;
    result->checks = (bk_checks){NAN, NAN, NAN, NAN, NAN, NAN};
    findings found = {problem->transfer,
                      *problem->transfer,
                      count,
                      parts,
                      result,
                      error,
                      NAN,
                      NAN,
                      NAN,
                      NAN,
                      .miss = {NAN, NAN, NAN, NAN, NAN, NAN, NAN}};
    found.flown.epoch = bk_epoch_after(parts->model->transfer.epoch, wait);
    found.flown.window = (bk_interval){0, 0};
    for (int k = 0; k < count; k++) {
        BK_TRY(bk_trajectory_report(parts[k].model, parts[k].flow, &parts[k].solution->extremal,
                                    bk_transfer_coasts(found.stated), result, error));
        if (count > 1) result->phases[k].name = bk_arena_format(&result->arena, "leg%d", k + 1);
    }
    if (judged) BK_TRY(judge(&found));
    list_figures(&found);
    return agree_on_memory(result, error);
}

bk_status bk_run_report(bk_run *run, const bk_solution *solution, bool judged, bk_result **out) {
    const bk_part whole = {&run->model, &run->adapter.flow, solution};
    const double wait =
        solution->extremal.flown ? bk_transfer_model_wait(&run->model, solution->extremal.free) : 0;
    BK_TRY(bk_report_parts(run->problem, run->log, 1, &whole, wait, judged, out, run->error));
    if (run->problem->transfer->least_fuel != run->model.transfer.least_fuel) return BK_OK;
    if ((*out)->outcome <= BK_UNVERIFIED)
        bk_transfer_sensitivities(&run->model, &run->adapter.flow, solution, *out);
    list_runners(run, *out);
    return agree_on_memory(*out, run->error);
}
