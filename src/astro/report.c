/* The figures of a transfer, and the verdict of the Cartesian check. */
#include "astro/cartesian.h"
#include "astro/mission.h"
#include "base/agree.h"
#include "base/error.h"

#include <string.h>

typedef struct {
    double switches, burning_days;
    bk_miss miss;
} findings;

static bk_status inspect(bk_flight *flight, findings *found, bk_error *error) {
    int count = 0;
    bk_burn *burns = NULL;
    BK_TRY(bk_flight_burns(flight, &count, &burns, error));
    const double turns = flight->result->phases->duration / BK_TURN;
    found->switches = found->burning_days = 0;
    for (int i = 0; i < count; i++) {
        found->switches +=
            (burns[i].start_revolutions > 0) + (burns[i].end_revolutions < turns * (1 - 1e-10));
        found->burning_days += burns[i].end - burns[i].start;
    }
    return bk_flight_check(flight, &found->miss, error);
}

/* The solver's estimate takes the edges of the shadows as they were given to it. Where a grazing
 * shadow keeps them from settling, the default tolerance gives way a little. */
static void count_edges(const bk_mission *m, bk_result *result) {
    const double error = fmax(m->edge_error, m->grazing_error);
    if (error > result->error_estimate) result->error_estimate = error;
    if (error <= result->tolerance || result->outcome != BK_SOLVED) return;
    if (!m->options->tolerance_given && m->edge_error <= BK_EDGE_TOLERANCE && error <= 1e-4) {
        result->tolerance = error;
        return;
    }
    result->outcome = BK_UNVERIFIED;
    result->message = bk_arena_format(
        &result->arena,
        "the edges of the shadows did not settle: %.2g of the flight lies on the wrong side of "
        "one, and the objective is good to about %.1g",
        m->edge_error, error);
}

/* An error e in the trajectory costs the objective about e^2, hence the root. */
static void judge(bk_miss miss, bk_result *result) {
    const double limit = fmin(sqrt(result->tolerance), 0.02);
    if (result->outcome != BK_SOLVED || miss.relative <= limit) return;
    result->outcome = BK_UNVERIFIED;
    result->message = bk_arena_format(
        &result->arena,
        "flown in Cartesian coordinates, the transfer misses by %.3g km and %.3g m/s, "
        "or %.2g relative, above the limit of %.2g",
        miss.position, 1e3 * miss.velocity, miss.relative, limit);
}

/* The solver's message points into a problem file that the user never saw. */
static void reword(const bk_mission *m, bk_result *result) {
    static const char place[] = BK_POSED_FILE ":";
    if (m->work.interrupted && result->outcome != BK_SOLVED) result->outcome = BK_INTERRUPTED;
    if (!result->message || strncmp(result->message, place, strlen(place)) != 0) return;
    const char *cause = result->message + strlen(place);
    result->message =
        bk_arena_format(&result->arena, "no transfer was found; with %.6g revolutions, %s",
                        result->phases->duration / BK_TURN, cause + strspn(cause, "0123456789: "));
}

/* The best candidate of each dip. */
static void list_runners(const bk_mission *m, bk_result *result) {
    result->runners = BK_NEW(&result->arena, bk_runner, m->candidate_count);
    for (int i = 0; result->runners && i < m->candidate_count; i++) {
        const bk_candidate *c = &m->candidates[i];
        bool listed = isfinite(c->objective);
        for (int j = 0; j < i; j++)
            listed &= fabs(m->candidates[j].revolutions - c->revolutions) > 0.2;
        if (listed)
            result->runners[result->runner_count++] = (bk_runner){c->revolutions, c->objective};
    }
}

static void list_figures(const bk_mission *m, const findings *found, bk_result *result) {
    const bk_transfer *transfer = &m->transfer;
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
        {"shadow_error", transfer->eclipse ? m->edge_error : NAN},
    };
    const int count = sizeof figures / sizeof *figures;
    result->transfer = (bk_named_values){count, BK_NEW(&result->arena, bk_named_value, count)};
    if (result->transfer.items) memcpy(result->transfer.items, figures, sizeof figures);
}

bk_status bk_mission_report(bk_mission *m, bk_result *result) {
    findings found = {NAN, NAN, {NAN, NAN, NAN, NAN, NAN, NAN}};
    if (bk_converged(result)) {
        bk_flight flight;
        bk_status status = bk_flight_open(&m->transfer, result, &flight, m->error);
        if (status == BK_OK) status = inspect(&flight, &found, m->error);
        bk_arena_free(&flight.arena);
        BK_TRY(status);
        judge(found.miss, result);
        count_edges(m, result);
    }
    reword(m, result);
    list_figures(m, &found, result);
    list_runners(m, result);
    return bk_agree(m->comm, result->arena.failed ? BK_FAIL_MEMORY(m->error) : BK_OK, m->error);
}
