#include "expr/callback.h"

#include "base/error.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A step starts near 1e-4 max(|x|, 1), and shrinks while the function bends too much within it. */
enum { FIRST_STEP = -13, SHRINK = 4, TRIES = 7 }; /* powers of two */

bk_status bk_callback_status(const bk_callback_fault *fault, bk_error *error) {
    static const char *const parts[] = {"values", "Jacobian", "Hessian"};
    if (!fault->code) return BK_OK;
    return BK_FAIL(error, BK_ERR_CALLBACK, "the callback for the %s of '%s' returned %d",
                   parts[fault->order], fault->name, fault->code);
}

int bk_callback_first_entry(const bk_callback *f, int order) {
    int first = 0;
    for (int k = 0; k < order; k++) first = first * f->inputs + f->outputs;
    return first;
}

static size_t rows_of(const bk_callback *f, int order) {
    return (size_t)(bk_callback_first_entry(f, order + 1) - bk_callback_first_entry(f, order));
}

static double *entries_of(const bk_evaluator *e, int order) {
    return e->entries + (size_t)bk_callback_first_entry(&e->f, order) * (size_t)e->count;
}

bool bk_evaluator_reserve(bk_evaluator *e, bk_arena *arena, int nodes) {
    const size_t count = (size_t)nodes, inputs = (size_t)e->f.inputs * count;
    const size_t differenced = rows_of(&e->f, e->order == 2 && e->f.orders[1]) * count;
    e->in = BK_NEW(arena, double, inputs);
    e->moved = BK_NEW(arena, double, inputs);
    e->steps = BK_NEW(arena, double, inputs);
    e->entries =
        BK_NEW(arena, double, (size_t)bk_callback_first_entry(&e->f, e->order + 1) * count);
    for (int s = 0; s < 4; s++) e->shifted[s] = BK_NEW(arena, double, differenced);
    e->misses = BK_NEW(arena, double, differenced);
    e->lost = BK_NEW(arena, bool, count);
    return !arena->failed;
}

static void fill(double *values, size_t count, double value) {
    for (size_t i = 0; i < count; i++) values[i] = value;
}

static void call(const bk_evaluator *e, int order, const double *in, double *out) {
    const size_t size = rows_of(&e->f, order) * (size_t)e->count;
    if (!e->fault->code) {
        fill(out, size, 0);
        const int code = e->f.orders[order](e->count, in, out, e->f.context);
        if (!code) return;
        *e->fault = (bk_callback_fault){.code = code, .order = order};
        memcpy(e->fault->name, e->f.name, sizeof e->f.name);
    }
    fill(out, size, NAN);
}

static double step_at(double x, int attempt) {
    return ldexp(1, ilogb(fmax(fabs(x), 1)) + FIRST_STEP - SHRINK * attempt);
}

typedef struct {
    double slope, miss;
    bool smooth; /* the step is short enough */
    bool noisy;  /* rounding hides whether it is */
} estimate;

/* From f at x, and at x + h, x - h, x + 2 h and x - 2 h. The formula is of fourth order, and the
 * miss is how far the steps h and 2 h disagree on the slope and on the bend. */
static estimate estimate_slope(double f, const double at[4], double h) {
    const double near = (at[0] - at[1]) / (2 * h), far = (at[2] - at[3]) / (4 * h);
    const double bend = (at[0] - 2 * f + at[1]) / h, far_bend = (at[2] - 2 * f + at[3]) / (4 * h);
    const double miss = fabs(near - far) + fabs(bend - far_bend);
    const double noise = 8 * DBL_EPSILON * (fabs(f) + fabs(at[0]) + fabs(at[1])) / h;
    if (isfinite(miss))
        return (estimate){(4 * near - far) / 3, miss + noise,
                          miss <= 1e-5 * (fabs(near) + fabs(bend)), miss <= noise};
    /* At the edge of the domain, one side must do. Any central estimate is preferred. */
    const int side = isfinite(at[0] + at[2]) ? 0 : 1;
    const double slope = (4 * at[side] - 3 * f - at[side + 2]) / (side ? -2 * h : 2 * h);
    return (estimate){.slope = slope, .miss = isfinite(slope) ? DBL_MAX : INFINITY};
}

/* Returns whether a shorter step is still wanted. The miss of a finished entry is negative. */
static bool try_step(bk_evaluator *e, int order, size_t input, int attempt) {
    static const double shifts[4] = {1, -1, 2, -2};
    const size_t count = (size_t)e->count, rows = rows_of(&e->f, order), first = input * count;
    const double *x = e->in + first, *centre = entries_of(e, order);
    double *slopes = entries_of(e, order + 1) + first;
    for (int s = 0; s < 4; s++) {
        for (size_t p = 0; p < count; p++)
            e->moved[first + p] = x[p] + shifts[s] * step_at(x[p], attempt);
        call(e, order, e->moved, e->shifted[s]);
    }
    bool wanted = false;
    for (size_t p = 0; p < count; p++) {
        const double h = step_at(x[p], attempt);
        for (size_t r = 0, at = p; r < rows; r++, at += count) {
            if (signbit(e->misses[at])) continue;
            const double around[4] = {e->shifted[0][at], e->shifted[1][at], e->shifted[2][at],
                                      e->shifted[3][at]};
            const estimate found = estimate_slope(centre[at], around, h);
            const bool finished = found.smooth || found.noisy || !isfinite(centre[at]);
            if (finished || !attempt || found.miss < e->misses[at]) {
                slopes[r * (size_t)e->f.inputs * count + p] = found.slope;
                e->misses[at] = finished ? -found.miss : found.miss;
            }
            if (found.smooth || !attempt) e->steps[first + p] = h;
            wanted |= !finished;
        }
    }
    return wanted;
}

void bk_evaluator_difference(bk_evaluator *e, int order, int input) {
    const size_t count = (size_t)e->count, size = rows_of(&e->f, order) * count;
    memcpy(e->moved, e->in, sizeof(double) * (size_t)e->f.inputs * count);
    fill(e->misses, size, INFINITY);
    int attempt = 0;
    while (attempt < TRIES && try_step(e, order, (size_t)input, attempt)) attempt++;
    for (size_t at = 0; at < size; at++) e->misses[at] = fabs(e->misses[at]);
}

/* With S(d) = f(x + d) - 2 f(x) + f(x - d):  f_ii h_i^2 = S(h_i), and
 * 2 f_ij h_i h_j = S(h_i + h_j) - S(h_i) - S(h_j). What is lost in rounding, or lies outside the
 * domain, counts as 0: a Hessian steers the iteration but does not decide its end. */
static void difference_twice(bk_evaluator *e, size_t i, size_t j) {
    const size_t count = (size_t)e->count, n = (size_t)e->f.inputs;
    const double *hi = e->steps + i * count, *hj = e->steps + j * count;
    for (int s = 0; s < 2; s++) {
        memcpy(e->moved, e->in, sizeof(double) * n * count);
        for (size_t p = 0; p < count; p++) {
            e->moved[i * count + p] += s ? -hi[p] : hi[p];
            if (j != i) e->moved[j * count + p] += s ? -hj[p] : hj[p];
        }
        call(e, 0, e->moved, e->shifted[s]);
    }
    for (size_t k = 0; k < (size_t)e->f.outputs; k++) {
        double *hessian = entries_of(e, 2) + k * n * n * count;
        for (size_t p = 0, at = k * count; p < count; p++, at++) {
            double sum = e->shifted[0][at] - 2 * e->entries[at] + e->shifted[1][at];
            if (j != i)
                sum = (sum - hessian[(i * n + i) * count + p] * hi[p] * hi[p] -
                       hessian[(j * n + j) * count + p] * hj[p] * hj[p]) /
                      2;
            const double noise =
                8 * DBL_EPSILON * (fabs(e->shifted[0][at]) + fabs(e->shifted[1][at]));
            hessian[(i * n + j) * count + p] = fabs(sum) > noise ? sum / (hi[p] * hj[p]) : 0;
        }
    }
}

static bool is_varied(const bk_evaluator *e, int input) {
    return e->varied >> (unsigned)input & 1U;
}

/* An error of 1e-3 in a derivative costs about 1e-6 in the objective. */
static void audit_jacobian(bk_evaluator *e, int input) {
    const size_t count = (size_t)e->count, stride = (size_t)e->f.inputs * count;
    const double *column = entries_of(e, 1) + (size_t)input * count;
    double *found = e->shifted[0];
    bk_evaluator_difference(e, 0, input);
    for (size_t k = 0; k < (size_t)e->f.outputs; k++)
        memcpy(found + k * count, column + k * stride, count * sizeof *found);
    call(e, 1, e->in, entries_of(e, 1));
    for (size_t k = 0; k < (size_t)e->f.outputs; k++, found += count) {
        double size = 0;
        for (size_t p = 0; p < count; p++) size = fmax(size, fabs(found[p]));
        for (size_t p = 0; p < count; p++)
            if (fabs(column[k * stride + p] - found[p]) >
                1e-3 * size + 1e-12 + 4 * e->misses[k * count + p])
                bk_error_format(e->fault->audit,
                                "the Jacobian of '%s' is wrong: it gives %.6g for output %zu by "
                                "input %d, where differences give %.6g",
                                e->f.name, column[k * stride + p], k, input, found[p]);
    }
}

static void find_order(bk_evaluator *e, int order) {
    if (order == 0 || e->f.orders[order]) {
        for (int i = 0; order == 1 && e->fault->audit && i < e->f.inputs; i++)
            if (is_varied(e, i)) audit_jacobian(e, i);
        call(e, order, e->in, entries_of(e, order));
        return;
    }
    for (int i = 0; i < e->f.inputs; i++) {
        if (!is_varied(e, i)) continue;
        if (order == 1 || e->f.orders[1])
            bk_evaluator_difference(e, order - 1, i);
        else
            for (int j = i; j >= 0; j--)
                if (is_varied(e, j)) difference_twice(e, (size_t)i, (size_t)j);
    }
}

/* Gives the lost nodes the inputs of a sound one. False if there is none. */
static bool replace_lost(bk_evaluator *e) {
    const size_t count = (size_t)e->count, size = (size_t)e->f.inputs * count;
    size_t sound = count;
    for (size_t p = 0; p < count; p++) {
        e->lost[p] = false;
        for (size_t at = 0; at < size; at += count) e->lost[p] |= !(fabs(e->in[at + p]) < 1e300);
        if (!e->lost[p]) sound = p;
    }
    for (size_t p = 0; p < count && sound < count; p++)
        for (size_t at = 0; e->lost[p] && at < size; at += count) e->in[at + p] = e->in[at + sound];
    return sound < count;
}

void bk_evaluator_run(bk_evaluator *e) {
    if (replace_lost(e))
        for (int order = 0; order <= e->order; order++) find_order(e, order);
    const size_t count = (size_t)e->count;
    const size_t size = (size_t)bk_callback_first_entry(&e->f, e->order + 1) * count;
    for (size_t p = 0; p < count; p++)
        for (size_t at = p; e->lost[p] && at < size; at += count) e->entries[at] = NAN;
}
