/* The figures of a transfer, and its verdict. */
#include "driver/report.h"
#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "transfer/cartesian.h"
#include "transfer/run.h"
#include "transfer/sensitivity.h"
#include "transfer/trajectory.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    double switches, burning_days, shadow_error;
    bk_miss miss;
} findings;

static void list_switches(int count, const bk_burn *burns, findings *found, bk_result *result) {
    bk_result_phase *phase = result->phases;
    phase->switches = BK_NEW(&result->arena, bk_switch, 2 * count);
    found->burning_days = 0;
    for (int i = 0; phase->switches && i < 2 * count; i++) {
        const bk_burn *burn = &burns[i / 2];
        const double along = BK_TURN * (i % 2 ? burn->end_revolutions : burn->start_revolutions);
        found->burning_days += i % 2 ? burn->end : -burn->start;
        if (along > 0 && along < phase->duration * (1 - 1e-10))
            phase->switches[phase->switch_count++] =
                (bk_switch){phase->start + along, "throttle <= 1", i % 2 == 0};
    }
    found->switches = phase->switch_count;
}

static bk_status inspect(const bk_run *run, bk_result *result, findings *found) {
    bk_flight flight;
    int count = 0;
    bk_burn *burns = NULL;
    bk_status status = bk_flight_open(&run->model.transfer, result, &flight, run->error);
    if (status == BK_OK) status = bk_flight_burns(&flight, &count, &burns, run->error);
    if (status == BK_OK) list_switches(count, burns, found, result);
    if (status == BK_OK) status = bk_flight_check(&flight, &found->miss, run->error);
    bk_arena_free(&flight.arena);
    return status;
}

/* The share of the longitude in which a shutter's spike stops the engine in sunlight. */
static double shadow_error(const bk_extremal *e) {
    double sum = 0;
    for (int a = 0; a < e->arcs.count; a++) sum += e->arcs.items[a].event.overshoot;
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, e->comm);
    return sum / bk_extremal_span(e);
}

/* An error e in the trajectory costs the objective about e^2, hence the root. */
static const char *fault_of(const bk_miss *miss, bk_result *result) {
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
    return NULL;
}

static bk_status judge(const bk_run *run, const bk_solution *s, bk_result *result,
                       findings *found) {
    const bk_transfer *t = &run->model.transfer;
    if (!bk_solution_converged(s)) {
        result->outcome = BK_NOT_CONVERGED;
        result->message =
            s->extremal.flown && isfinite(s->state.infeasibility)
                ? bk_arena_format(&result->arena,
                                  "no transfer was found; the last try, of %.6g revolutions, "
                                  "misses the target by about %.2g of the way there",
                                  result->phases->duration / BK_TURN, s->state.infeasibility)
                : "no transfer was found; no first flight could be flown to its end";
        return BK_OK;
    }
    result->outcome = BK_UNVERIFIED;
    result->error_estimate = s->estimate;
    BK_TRY(inspect(run, result, found));
    if (t->eclipse) found->shadow_error = shadow_error(&s->extremal);
    const bk_miss *miss = &found->miss;
    const double *last = result->phases->final;
    result->checks.propagation_error = miss->relative;
    result->checks.path_violation = t->floor > 0 ? fmax(1 - miss->least_radius / t->floor, 0) : 0;
    result->checks.hamiltonian_error = bk_hamiltonian_drift(&run->adapter.flow, &s->extremal);
    result->checks.costate_error = s->state.costate_defect;
    result->checks.minimum_principle_gap = s->residual.switching;
    result->checks.propagated_objective_error =
        fabs(t->least_fuel ? miss->mass / (t->mass - last[BK_M]) : miss->lag / BK_DAY / last[BK_T]);
    const char *fault = fault_of(miss, result);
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

static void list_figures(const bk_transfer *transfer, const findings *found, bk_result *result) {
    const bk_result_phase *phase = result->phases;
    const double mass = phase->final[BK_M];
    const bk_named_value figures[] = {
        {"duration_days", phase->final[BK_T]},
        {"final_mass_kg", mass},
        {"propellant_kg", transfer->mass - mass},
        {"delta_v_km_s", transfer->exhaust_velocity * log(transfer->mass / mass)},
        {"revolutions", phase->duration / BK_TURN},
        {"switches", found->switches},
        {"burning_days", found->burning_days},
        {"least_radius_km", found->miss.least_radius},
        {"miss_km", found->miss.position},
        {"miss_m_s", 1e3 * found->miss.velocity},
        {"orbit_miss_km", found->miss.orbit},
        {"lag_s", found->miss.lag},
        {"miss_relative", found->miss.relative},
        {"shadow_width_deg", transfer->eclipse ? 0 : NAN},
        {"shadow_error", found->shadow_error},
    };
    result->transfer = bk_result_keep(result, sizeof figures / sizeof *figures, figures);
    result->objective = transfer->least_fuel ? transfer->mass - mass : phase->final[BK_T];
}

static bk_status describe(bk_run *run, const bk_solution *s, bool judged, bk_result *result) {
    const bk_transfer *stated = run->problem->transfer;
    findings found = {NAN, NAN, NAN, {NAN, NAN, NAN, NAN, NAN, NAN, NAN}};
    BK_TRY(bk_trajectory_report(&run->model, &run->adapter.flow, &s->extremal,
                                bk_transfer_coasts(stated), result, run->error));
    if (judged) BK_TRY(judge(run, s, result, &found));
    if (result->outcome <= BK_UNVERIFIED && stated->least_fuel == run->model.transfer.least_fuel)
        bk_transfer_sensitivities(&run->model, &run->adapter.flow, s, result);
    if (stated->least_fuel == run->model.transfer.least_fuel) list_runners(run, result);
    list_figures(stated, &found, result);
    return bk_agree(result->comm, result->arena.failed ? BK_FAIL_MEMORY(run->error) : BK_OK,
                    run->error);
}

bk_status bk_run_report(bk_run *run, const bk_solution *solution, bool judged, bk_result **out) {
    BK_TRY(bk_report_input(run->problem, run->log, out, run->error));
    bk_result *result = *out;
    result->outcome = BK_INTERRUPTED;
    result->message = "stopped before the transfer was solved";
    result->form = "a,a";
    result->error_estimate = NAN;
    result->checks = (bk_checks){NAN, NAN, NAN, NAN, NAN, NAN};
    return describe(run, solution, judged, result);
}
