#include "astro/equations.h"

#include "astro/dynamics.h"
#include "base/error.h"
#include "io/problem_text.h"

#include <locale.h>
#include <stdlib.h>

static void write_range(FILE *out, const char *key, double low, double high) {
    if (low == high)
        fprintf(out, "  %s: %.17g\n", key, low);
    else
        fprintf(out, "  %s: [%.17g, %.17g]\n", key, low, high);
}

static void write_longitude(FILE *out, const bk_transfer *transfer, const bk_trial *trial) {
    const double start = trial->schedule ? trial->schedule->start : transfer->from.nominal[BK_L];
    const bool start_is_free = isnan(transfer->from.fixed[BK_L]) && !trial->averaged_points &&
                               !trial->schedule && !trial->start_is_held;
    const double play = start_is_free ? M_PI : 0;
    const double low = BK_TURN * trial->revolutions.low, high = BK_TURN * trial->revolutions.high;
    fputs("time:\n  name: L\n", out);
    write_range(out, "initial", start - play, start + play);
    if (low == high && (!start_is_free || isnan(transfer->to.fixed[BK_L])))
        fputs("  duration: 2*pi*revolutions\n", out);
    else
        write_range(out, "final", start + low, start + high);
    fprintf(out, "  guess: [%.17g, %.17g]\n", start, start + BK_TURN * trial->guessed_revolutions);
}

static void write_state_ends(FILE *out, const bk_transfer *transfer, int state) {
    const double first = state == BK_M   ? transfer->mass
                         : state == BK_T ? 0
                                         : transfer->from.fixed[state];
    const bk_interval days = {transfer->duration.low / BK_DAY, transfer->duration.high / BK_DAY};
    if (!isnan(first)) fprintf(out, "  %s: %.17g\n", "  initial", first);
    if (state < BK_M && !isnan(transfer->to.fixed[state]))
        fprintf(out, "    final: %.17g\n", transfer->to.fixed[state]);
    if (state == BK_M && transfer->dry_mass > 0)
        write_range(out, "  final", transfer->dry_mass, INFINITY);
    if (state == BK_T && (days.low > 0 || isfinite(days.high)))
        write_range(out, "  final", days.low, days.high);
}

static void write_states(FILE *out, const bk_transfer *transfer, const bk_trial *trial,
                         const bk_sketch *sketch) {
    const double stretch =
        trial->guessed_days > 0 ? trial->guessed_days / bk_sketch_final(sketch, BK_T) : 1;
    fputs("states:\n", out);
    for (int state = 0; state < BK_TRANSFER_STATES; state++) {
        const char *name = bk_transfer_state_names[state];
        fprintf(out, "  %s:\n    rate: %s_rate\n", name, name);
        write_state_ends(out, transfer, state);
        double size = state == BK_P || state >= BK_M ? 0 : 1;
        for (int i = 0; i < BK_SKETCH_POINTS; i++) {
            const double value = sketch->states[state][i] * (state == BK_T ? stretch : 1);
            fprintf(out, "%s%.12g", i ? ", " : "    guess: [", value);
            size = fmax(size, fabs(value));
        }
        fputs("]\n", out);
        /* Left alone, the solver measures the mass by its range. That makes the propellant about
         * one, which its smoothing of the switches takes for granted. */
        if (state != BK_M || !transfer->least_fuel) fprintf(out, "    scale: %.3g\n", size);
    }
}

/* The angle from the vector (ax, ay) to (bx, by). */
static void write_angle(FILE *out, const char *end, const char *const a[2], const char *const b[2],
                        double angle) {
    char along[64], across[64];
    snprintf(along, sizeof along, "%s*%s + %s*%s", a[0], b[0], a[1], b[1]);
    snprintf(across, sizeof across, "%s*%s - %s*%s", a[0], b[1], a[1], b[0]);
    const double c = cos(angle), s = sin(angle);
    fprintf(out, "  - %s((%s)*%.17g - (%s)*%.17g) == 0\n", end, across, c, along, s);
    fprintf(out, "  - %s((%s)*%.17g + (%s)*%.17g) >= 0\n", end, along, c, across, s);
}

/* The classical elements that do not fix equinoctial ones. */
static void write_classical(FILE *out, const char *name, const bk_end *end, bool averaged) {
    static const char *const x_axis[] = {"1", "0"}, *const node[] = {"h", "k"};
    static const char *const apse[] = {"f", "g"}, *const craft[] = {"cosL", "sinL"};
    const double *c = end->classical, e = c[BK_ECCENTRICITY];
    if (isnan(end->fixed[BK_P]) && !isnan(c[BK_AXIS]))
        fprintf(out, "  - %s(p/%.17g + f^2 + g^2) == 1\n", name, c[BK_AXIS]);
    if (isnan(end->fixed[BK_H])) {
        if (!isnan(c[BK_INCLINATION]))
            fprintf(out, "  - %s(h^2 + k^2)/%.17g == %.17g\n", name, tan(c[BK_INCLINATION] / 2),
                    tan(c[BK_INCLINATION] / 2));
        if (!isnan(c[BK_NODE])) write_angle(out, name, x_axis, node, c[BK_NODE]);
    }
    if (isnan(end->fixed[BK_F])) {
        if (!isnan(e)) fprintf(out, "  - %s(f^2 + g^2)/%.17g == %.17g\n", name, e, e);
        if (!isnan(c[BK_PERIAPSIS] + c[BK_NODE]))
            write_angle(out, name, x_axis, apse, c[BK_PERIAPSIS] + c[BK_NODE]);
        else if (!isnan(c[BK_PERIAPSIS]))
            write_angle(out, name, node, apse, c[BK_PERIAPSIS]);
    }
    if (averaged || !isnan(end->fixed[BK_L]) || isnan(c[BK_ANOMALY])) return;
    write_angle(out, name, e == 0 ? node : apse, craft,
                c[BK_ANOMALY] + (e == 0 ? c[BK_PERIAPSIS] : 0));
}

static void write_rendezvous(FILE *out, const bk_transfer *transfer, const bk_trial *trial) {
    fprintf(out, "  - final(p - target_p(t))/%.3g == 0\n", transfer->to.nominal[BK_P]);
    for (int state = BK_F; state <= BK_K; state++)
        fprintf(out, "  - final(%s - target_%s(t)) == 0\n", bk_transfer_state_names[state],
                bk_transfer_state_names[state]);
    if (!trial->averaged_points)
        fprintf(out, "  - final(L - target_L(t)) == 2*pi*%d\n", trial->laps);
}

static void write_problem(FILE *out, const bk_transfer *transfer, const bk_trial *trial,
                          const bk_sketch *sketch) {
    write_longitude(out, transfer, trial);
    write_states(out, transfer, trial, sketch);
    bk_write_dynamics(out, transfer, trial);
    fputs("constraints:\n", out);
    write_classical(out, "initial", &transfer->from, trial->averaged_points > 0);
    write_classical(out, "final", &transfer->to, trial->averaged_points > 0);
    if (bk_transfer_chases(transfer)) write_rendezvous(out, transfer, trial);
    if (transfer->least_fuel)
        fprintf(out, "minimize: %.17g - final(m)\n", transfer->mass);
    else
        fputs("minimize: final(t)\n", out);
}

char *bk_transfer_write(const bk_transfer *transfer, const bk_trial *trial,
                        const bk_sketch *sketch) {
    char *text = NULL;
    size_t length = 0;
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return NULL;
    FILE *out = open_memstream(&text, &length);
    bool failed = !out;
    if (out) {
        const locale_t before = uselocale(plain);
        write_problem(out, transfer, trial, sketch);
        uselocale(before);
        failed = ferror(out) != 0;
        failed |= fclose(out) != 0;
    }
    freelocale(plain);
    if (failed) free(text);
    return failed ? NULL : text;
}

bk_status bk_transfer_pose(const bk_transfer *transfer, const bk_sky *sky, const bk_trial *trial,
                           const bk_sketch *sketch, bk_problem **out, bk_error *error) {
    static const char *const names[][BK_ELEMENTS] = {
        {"sun_x", "sun_y", "sun_z"},
        {"moon_x", "moon_y", "moon_z"},
        {"target_p", "target_f", "target_g", "target_h", "target_k", "target_L"}};
    const bk_almanac *almanacs[] = {&sky->sun, &sky->moon, &sky->target};
    bk_given_table tables[3 * BK_ELEMENTS + BK_SCHEDULE_ROWS + 1] = {{0}}, *next = tables;
    for (int a = 0; a < 3; a++)
        for (int row = 0; row < BK_ELEMENTS && names[a][row] && almanacs[a]->count; row++)
            *next++ = (bk_given_table){names[a][row], almanacs[a]->count, almanacs[a]->days,
                                       almanacs[a]->rows[row], NULL};
    static const char *const columns[BK_SCHEDULE_ROWS] = {"side", "known_clearance", "edge_gain"};
    const bk_schedule *schedule = trial->schedule;
    for (int row = 0; schedule && row < BK_SCHEDULE_ROWS; row++)
        *next++ = (bk_given_table){columns[row], schedule->count, schedule->longitudes,
                                   schedule->rows[row], NULL};
    *out = NULL;
    char *text = bk_transfer_write(transfer, trial, sketch);
    if (!text) return BK_FAIL_MEMORY(error);
    const bk_status status = bk_problem_from_text(BK_POSED_FILE, text, tables, out, error);
    free(text);
    return status;
}
