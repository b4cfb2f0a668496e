#include "model/traits.h"

#include "base/parameters.h"
#include "base/random.h"

#include <gsl/gsl_statistics_double.h>

/* Two states that drive each other with opposite signs oscillate, at sqrt(-f_ij f_ji). */
static double natural_cycles(bk_probe *p, bk_arena *arena) {
    const int n = p->block->state_count;
    double *slopes = BK_NEW(arena, double, n *n), squares = 0;
    for (int j = 0; slopes && j < n; j++) {
        const double nudge = 1e-6 * p->block->states[j].unit;
        bk_probe_place(p, 0, 0);
        bk_probe_place(p, 1, 0);
        *bk_probe_input(p, 1, j) += nudge;
        bk_probe_run(p, 2);
        for (int i = 0; i < n; i++)
            slopes[i * n + j] = (bk_probe_output(p, 1, i) - bk_probe_output(p, 0, i)) / nudge;
    }
    for (int i = 0; slopes && i < n; i++) {
        double strongest = 0;
        for (int j = 0; j < n; j++) {
            const double product = -slopes[i * n + j] * slopes[j * n + i];
            /* Strong damping leaves no oscillation. */
            strongest = fmax(strongest, product - pow(slopes[i * n + i] + slopes[j * n + j], 2));
        }
        squares = fmax(squares, strongest);
    }
    return sqrt(squares) * bk_probe_output(p, 0, p->duration) / (2 * M_PI);
}

double bk_probe_natural_cycles(bk_probe *probe) {
    bk_arena arena = {0};
    const double cycles = natural_cycles(probe, &arena);
    bk_arena_free(&arena);
    return cycles < BK_MOST_CYCLES ? cycles : 0;
}

/* In e-folds over the phase, of the state that feeds itself most at the start. */
static double own_growth(bk_probe *p) {
    double most = 0;
    for (int i = 0; i < p->block->state_count; i++) {
        const double nudge = 1e-6 * p->block->states[i].unit;
        bk_probe_place(p, 0, 0);
        bk_probe_place(p, 1, 0);
        *bk_probe_input(p, 1, i) += nudge;
        bk_probe_run(p, 2);
        most = fmax(most, (bk_probe_output(p, 1, i) - bk_probe_output(p, 0, i)) / nudge *
                              bk_probe_output(p, 0, p->duration));
    }
    return most;
}

/* The same by medians, to which one close pass of a body is not hundreds of cycles. */
static double usual_cycles(size_t count, double *rates, double *slopes) {
    const double middle = gsl_stats_median(rates, 1, count);
    for (size_t i = 0; i < count; i++) rates[i] = fabs(rates[i] - middle);
    return gsl_stats_median(slopes, 1, count) / gsl_stats_median(rates, 1, count) / (2 * M_PI);
}

/* For a rate f, the frequency is rms(df/ds) / (2 pi spread(f)). Along a flown guess the spikes will
 * move as the solve goes on, so even nodes for them would be wasted. */
static double forced_cycles(bk_probe *probe) {
    enum { HALF = BK_PROBE_POINTS / 2, ROUNDS = 8 };
    const double nudge = 1e-8;
    const bk_block *block = probe->block;
    double most = 0;
    for (int j = 0; j < block->state_count; j++) {
        uint64_t seed = 1;
        double sum = 0, squares = 0, slopes = 0, all[2][HALF * ROUNDS];
        for (int round = 0; round < ROUNDS; round++) {
            for (int i = 0; i < HALF; i++) {
                const double s = (1 + bk_random(&seed)) / 2;
                bk_probe_place(probe, i, s);
                bk_probe_place(probe, HALF + i, s + nudge);
            }
            /* The jumps of a guessed control are no cycles. */
            for (int i = 0; i < HALF; i++)
                for (int u = 0, v = probe->inputs - 1 - block->control_count;
                     u < block->control_count; u++, v++)
                    *bk_probe_input(probe, HALF + i, v) = *bk_probe_input(probe, i, v) +=
                        0.005 * block->controls[u].unit;
            bk_probe_run(probe, BK_PROBE_POINTS);
            for (int i = 0; i < HALF; i++) {
                const double rate = bk_probe_output(probe, i, j);
                sum += rate;
                squares += rate * rate;
                const double slope = fabs(bk_probe_output(probe, HALF + i, j) - rate) / nudge;
                slopes += slope * slope;
                all[0][round * HALF + i] = rate, all[1][round * HALF + i] = slope;
            }
        }
        const double spread = squares - sum * sum / (HALF * ROUNDS);
        if (!(spread > 1e-10 * squares)) continue;
        const bool is_flown = block->states[j].guess.count > BK_START_POINTS;
        most = fmax(most,
                    fmin(sqrt(slopes / spread) / (2 * M_PI),
                         is_flown ? BK_SPIKE_ALLOWANCE * usual_cycles(HALF * ROUNDS, all[0], all[1])
                                  : INFINITY));
    }
    return most;
}

bk_traits bk_traits_of(const bk_program *program, bk_probe *probes, MPI_Comm comm,
                       bk_arena *arena) {
    bk_traits traits = {.phase_cycles = BK_NEW(arena, double, program->count),
                        .separable = bk_controls_are_separable(program)};
    for (int k = 0; k + 1 < program->count; k++) {
        const bk_stage *stage = &program->stages[k];
        const double natural = bk_probe_natural_cycles(&probes[k]);
        const bool oscillates = natural > BK_MANY_SWINGS;
        double found[3] = {
            fmin(fmax(forced_cycles(&probes[k]), oscillates * BK_CYCLES_A_SWING * natural),
                 BK_MOST_CYCLES),
            oscillates, own_growth(&probes[k])};
        MPI_Bcast(found, 3, MPI_DOUBLE, 0, comm);
        if (traits.phase_cycles) traits.phase_cycles[k] = found[0];
        traits.cycles += found[0];
        traits.growth += found[2];
        traits.oscillates |= found[1] != 0;
        traits.has_cones |= stage->rows > stage->scalars;
        traits.has_state_limits |= stage->kept > stage->equalities;
        for (int i = 0; i < stage->nu; i++) traits.bang_bang |= stage->linear[i];
    }
    return traits;
}

bool bk_probe_is_angle(bk_probe *probe, int control) {
    const int input = probe->inputs - 1 - probe->block->control_count + control;
    const bk_unknown *u = &probe->block->controls[control];
    if (isfinite(u->low) || isfinite(u->high)) return false;
    for (int i = 0; i < 3; i++) {
        bk_probe_place(probe, i, 0.4);
        *bk_probe_input(probe, i, input) = i == 2 ? 2.1 : 0.7 + 2 * M_PI * i;
    }
    bk_probe_run(probe, 3);
    bool matters = false;
    for (int j = 0; j <= probe->cost; j++) {
        const double base = bk_probe_output(probe, 0, j),
                     change = fabs(bk_probe_output(probe, 2, j) - base);
        if (!(fabs(bk_probe_output(probe, 1, j) - base) <= 1e-9 * change + 1e-14 * fabs(base)))
            return false;
        matters |= change > 0;
    }
    return matters;
}

double bk_probe_time_scale(bk_probe *probe) {
    double shortest = INFINITY;
    bk_probe_place(probe, 0, 0);
    bk_probe_run(probe, 1);
    for (int i = 0; i < probe->block->state_count; i++) {
        const double time = fabs(*bk_probe_input(probe, 0, i) / bk_probe_output(probe, 0, i));
        if (time > 0) shortest = fmin(shortest, time);
    }
    return shortest;
}
