#include "driver/sundman/patch.h"

#include "base/parameters.h"

#include <float.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const bk_patches *patches;
    bk_probe *probe;
    double pace;
    long calls_left;
} flight;

static double step_of_sigma(void) { return 2 * M_PI / BK_PATCH_STEPS_A_TURN; }

static double *point_of(const bk_patches *p, int side, int step) {
    return p->points[side] + (size_t)step * (size_t)(p->block->state_count + 2);
}

/* By sigma, of the states and the clock. Only the positions and the velocities leave their guess.
 */
static int rates(double sigma, const double *y, double *slopes, void *context) {
    flight *f = context;
    bk_probe *probe = f->probe;
    const int n = probe->block->state_count;
    const bk_unknown *states = probe->block->states;
    (void)sigma;
    bk_probe_place(probe, 0, y[n]);
    for (int i = 0; i < n; i++)
        if (states[i].role != BK_ROLE_OTHER) *bk_probe_input(probe, 0, i) = y[i] * states[i].unit;
    bk_probe_run(probe, 1);
    f->pace = sqrt(pow(f->patches->least_pace, 2) + bk_probe_output(probe, 0, probe->tide));
    double sum = slopes[n] = 1 / (f->pace * f->patches->longest);
    for (int i = 0; i < n; i++)
        sum += slopes[i] = states[i].role == BK_ROLE_OTHER
                               ? 0
                               : bk_probe_output(probe, 0, i) / (f->pace * states[i].unit);
    return isfinite(sum) && f->calls_left-- > 0 ? GSL_SUCCESS : GSL_EBADFUNC;
}

/* Gives the count of points, up to where the clock runs out or the flight falls into a mass. */
static int fly(bk_patches *p, bk_probe *probe, int side, double *y) {
    const int n = p->block->state_count, most = BK_PATCH_STEPS_A_TURN * BK_MOST_PATCH_TURNS;
    const bk_unknown *states = p->block->states;
    const double step = side ? -step_of_sigma() : step_of_sigma();
    flight f = {p, probe, .calls_left = (long)BK_START_CALLS_A_POINT * most};
    const gsl_odeiv2_system ode = {rates, NULL, (size_t)n + 1, &f};
    gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(&ode, gsl_odeiv2_step_rkck, step,
                                                              BK_START_ACCURACY, BK_START_ACCURACY);
    p->arena.failed |= !driver;
    for (int i = 0; i < n; i++) y[i] = bk_guess_at(states[i].guess, side) / states[i].unit;
    y[n] = side;
    int count = 0;
    for (double sigma = 0; driver && count < most && y[n] >= 0 && y[n] <= 1;) {
        double *point = point_of(p, side, count);
        if (rates(sigma, y, point, &f) != GSL_SUCCESS) break;
        for (int i = 0; i < n; i++) point[i] = y[i] * states[i].unit;
        point[n] = fabs(y[n] - side), point[n + 1] = f.pace;
        if (gsl_odeiv2_driver_apply(driver, &sigma, ++count * step, y) != GSL_SUCCESS) break;
    }
    if (driver) gsl_odeiv2_driver_free(driver);
    return count;
}

/* The squared change of velocity that would close the gap within a radian, over the time that a
 * radian takes: about the energy that it costs. */
static double mismatch_of(const bk_patches *p, const double *a, const double *b) {
    const bk_block *block = p->block;
    const int n = block->state_count;
    const double pace = fmax(fmax(a[n + 1], b[n + 1]), 1 / ((a[n] + b[n]) * p->longest));
    double squares = 0;
    for (int i = 0; i < n; i++)
        if (block->states[i].role != BK_ROLE_OTHER)
            squares +=
                pow((a[i] - b[i]) * (block->states[i].role == BK_ROLE_POSITION ? pace : 1), 2);
    return squares * pace;
}

static int by_mismatch(const void *a, const void *b) {
    const bk_patch *p = a, *q = b;
    if (p->mismatch != q->mismatch) return p->mismatch < q->mismatch ? -1 : 1;
    return p->steps[0] + p->steps[1] - q->steps[0] - q->steps[1];
}

/* For each forward point, the backward ones that make the duration right; at least the nearest. */
static void join_flights(bk_patches *p, double shortest) {
    const int n = p->block->state_count, width = BK_PATCH_STEPS_A_TURN / 2;
    const int classes = (p->lengths[0] + p->lengths[1]) / width + 1;
    p->items = BK_NEW(&p->arena, bk_patch, classes);
    if (!p->items) return;
    for (int i = 0, last = p->lengths[1] - 1; i < p->lengths[0] && last >= 0; i++) {
        const double *a = point_of(p, 0, i);
        while (last > 0 && a[n] + point_of(p, 1, last)[n] > 1) last--;
        for (int j = last; j >= 0 && i + j > 0; j--) {
            const double *b = point_of(p, 1, j);
            if (a[n] + b[n] + step_of_sigma() / (b[n + 1] * p->longest) < shortest) break;
            const double mismatch = mismatch_of(p, a, b) * (i + j);
            bk_patch *best = &p->items[(i + j) / width];
            if (best->mismatch == 0 || mismatch < best->mismatch)
                *best = (bk_patch){{i, j}, fmax(mismatch, DBL_MIN)};
        }
    }
    for (int k = 0; k < classes; k++)
        if (p->items[k].mismatch > 0) p->items[p->count++] = p->items[k];
    qsort(p->items, (size_t)p->count, sizeof *p->items, by_mismatch);
}

/* Ranks on unlike processors may fly differently, so rank 0's flights count. */
void bk_patches_find(bk_model *model, bk_probe *probe, MPI_Comm comm, bk_patches *p) {
    const bk_block *block = probe->block;
    const bk_phase *phase = model->problem->phases;
    const int width = block->state_count + 2;
    bk_timing when;
    bk_phase_timing(model->problem, 0, &when);
    *p = (bk_patches){.block = block,
                      .longest =
                          fmin(when.latest_end - when.earliest_start, phase->duration.high_value)};
    if (block->duration_index >= 0) {
        double *guess = model->q[block->duration_index].guess.values;
        if (!isfinite(p->longest)) p->longest = 2 * *guess;
        MPI_Bcast(&p->longest, 1, MPI_DOUBLE, 0, comm);
        *guess = p->longest;
    }
    p->least_pace = 2 * M_PI / p->longest;
    double *y = BK_NEW(&p->arena, double, width);
    for (int side = 0; side < 2; side++) {
        p->points[side] =
            BK_NEW(&p->arena, double, width *BK_PATCH_STEPS_A_TURN *BK_MOST_PATCH_TURNS);
        if (!p->arena.failed) p->lengths[side] = fly(p, probe, side, y);
    }
    MPI_Allreduce(MPI_IN_PLACE, &p->arena.failed, 1, MPI_C_BOOL, MPI_LOR, comm);
    if (p->arena.failed) return;
    MPI_Bcast(p->lengths, 2, MPI_INT, 0, comm);
    for (int side = 0; side < 2; side++)
        MPI_Bcast(p->points[side], width * p->lengths[side], MPI_DOUBLE, 0, comm);
    join_flights(p, fmax(when.earliest_end - when.latest_start, phase->duration.low_value) /
                        p->longest);
    MPI_Allreduce(MPI_IN_PLACE, &p->arena.failed, 1, MPI_C_BOOL, MPI_LOR, comm);
    if (p->arena.failed) return;
    MPI_Bcast(&p->count, 1, MPI_INT, 0, comm);
    MPI_Bcast(p->items, p->count * (int)sizeof *p->items, MPI_BYTE, 0, comm);
    for (const bk_patch *patch = p->items; patch < p->items + p->count; patch++)
        for (int side = 0; side < 2; side++)
            for (int j = 0; j <= patch->steps[side]; j++)
                p->most_pace = fmax(p->most_pace, point_of(p, side, j)[width - 1]);
}

/* The two flights overlap for a radian either side of the join, where one fades into the other. */
bk_given_start bk_patch_start(bk_patches *p, bk_patch patch) {
    const int n = p->block->state_count, steps = patch.steps[0] + patch.steps[1];
    const double clock = point_of(p, 0, patch.steps[0])[n] + point_of(p, 1, patch.steps[1])[n];
    const int reach = (int)(1 / step_of_sigma());
    const double from = fmax(patch.steps[0] - reach, fmax(0, steps - p->lengths[1])),
                 to = fmin(patch.steps[0] + reach, fmin(steps, p->lengths[0]));
    bk_given_start start = {BK_NEW(&p->arena, bk_guess, n + 1), clock * p->longest,
                            steps * step_of_sigma()};
    for (int i = 0; start.states && i <= n; i++) {
        if (i < n && p->block->states[i].role == BK_ROLE_OTHER) continue;
        double *values = BK_NEW(&p->arena, double, steps + 1);
        for (int j = 0; values && j <= steps; j++) {
            const double s = fmin(fmax((j - from) / (to - from), 0), 1),
                         share = s * s * (3 - 2 * s);
            const double a = share < 1 ? point_of(p, 0, j)[i] : 0,
                         b = share > 0 ? point_of(p, 1, steps - j)[i] : 0;
            values[j] = i < n ? (1 - share) * a + share * b
                              : ((1 - share) * a + share * (clock - b)) / clock;
        }
        start.states[i] = (bk_guess){values ? steps + 1 : 0, values};
    }
    return start;
}
