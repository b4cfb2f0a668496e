/* Why a transfer has no solution: each of its limits is lifted in turn, to see what it would take.
 */
#include "astro/mission.h"
#include "base/error.h"

typedef enum { TIME, PROPELLANT, LIMITS } limit;

static bool is_limited(const bk_transfer *transfer, limit kind) {
    if (kind == PROPELLANT) return transfer->dry_mass > 0;
    return isfinite(transfer->duration.high) || isfinite(transfer->revolutions.high);
}

static bk_transfer lifted(bk_transfer transfer, limit kind) {
    transfer.dry_mass = 0;
    if (kind == PROPELLANT) return transfer;
    if (transfer.to.kind == BK_PLANET && !bk_transfer_chases(&transfer))
        transfer.to.kind = BK_EQUINOCTIAL;
    transfer.least_fuel = false;
    transfer.duration = transfer.revolutions = (bk_interval){0, INFINITY};
    return transfer;
}

/* NULL where the result keeps within the limit after all. */
static const char *excess(const bk_transfer *transfer, limit kind, bk_result *result) {
    const bk_result_phase *phase = result->phases;
    const double days = phase->final[BK_T], mass = phase->final[BK_M],
                 turns = phase->duration / BK_TURN;
    const bool whole = transfer->to.kind == BK_PLANET || !isnan(transfer->to.fixed[BK_L]);
    if (kind == PROPELLANT && mass < transfer->dry_mass)
        return bk_arena_format(&result->arena,
                               "transfer.spacecraft: too little propellant: the craft has %.6g kg "
                               "above its dry_mass, and the %s transfer found uses %.6g kg",
                               transfer->mass - transfer->dry_mass,
                               transfer->least_fuel ? "thriftiest" : "fastest",
                               transfer->mass - mass);
    if (kind == TIME && days > transfer->duration.high / BK_DAY)
        return bk_arena_format(&result->arena,
                               "transfer.duration: too little time: it allows %.6g days, and the "
                               "fastest transfer found takes %.6g",
                               transfer->duration.high / BK_DAY, days);
    if (kind == TIME && (whole ? floor(turns) : turns) > transfer->revolutions.high)
        return bk_arena_format(&result->arena,
                               "transfer.revolutions: too few: no transfer was found within %.6g, "
                               "and the fastest one takes %.6g",
                               transfer->revolutions.high, turns);
    return NULL;
}

static bk_status try_without(bk_mission *m, limit kind, bk_result **out) {
    bk_options options = *m->options;
    options.tolerance = 1e-3;
    options.checkpoint = NULL;
    bk_mission other = {.transfer = lifted(m->transfer, kind),
                        .options = &options,
                        .comm = m->comm,
                        .error = m->error,
                        .work = m->work};
    bk_sketch_estimate(&other.transfer, &other.sketch);
    if (other.sketch.revolutions > BK_MOST_REVOLUTIONS) return BK_OK;
    bk_status status = bk_mission_prepare(&other);
    if (status == BK_OK) status = bk_mission_search(&other);
    if (status == BK_OK && other.candidate_count && isfinite(other.candidates->objective))
        status = bk_mission_recall(&other, other.candidates, out);
    m->work = other.work;
    bk_mission_free(&other);
    return status;
}

bk_status bk_mission_explain(bk_mission *m, bk_result **out) {
    for (limit kind = TIME; kind < LIMITS && !m->work.interrupted; kind++) {
        if (!is_limited(&m->transfer, kind)) continue;
        bk_result *result = NULL;
        BK_TRY(try_without(m, kind, &result));
        const char *cause = bk_converged(result) ? excess(&m->transfer, kind, result) : NULL;
        if (!cause) {
            bk_result_destroy(&result);
            continue;
        }
        result->outcome = BK_INFEASIBLE;
        result->message = cause;
        if (m->transfer.least_fuel)
            result->objective = m->transfer.mass - result->phases->final[BK_M];
        bk_result_destroy(out);
        *out = result;
        break;
    }
    return BK_OK;
}
