/* The barrier of one inequality, with slack s and multiplier z. It has n components: s_0 >= 0 for
 * n = 1, and the second-order cone s_0 >= |s_1..| above that. J = diag(1, -1, ..., -1), and the
 * central path is z = mu J s / (s' J s). */
#ifndef BK_TRANSCRIPTION_CONE_H
#define BK_TRANSCRIPTION_CONE_H

#include "base/dense.h"
#include "model/stage.h"

/* a' J b */
BK_INLINE bk_vec bk_cone_form(int n, const bk_vec *a, const bk_vec *b) {
    bk_vec sum = a[0] * b[0];
    for (int i = 1; i < n; i++) sum -= a[i] * b[i];
    return sum;
}

BK_INLINE bk_vec bk_cone_radius(int n, const bk_vec *a) {
    bk_vec sum = bk_splat(0);
    for (int i = 1; i < n; i++) sum += a[i] * a[i];
    return bk_vsqrt(sum);
}

/* a' J a, kept above its own rounding error. */
BK_INLINE bk_vec bk_cone_det(int n, const bk_vec *a) {
    return bk_vmax(bk_cone_form(n, a, a), 1e-16 * a[0] * a[0]);
}

/* The Nesterov-Todd metric, which maps s to z: metric[0] for n = 1, otherwise 2 v v' - beta J with
 * v in metric[0..n) and beta in metric[n]. */
BK_INLINE void bk_cone_metric(int n, const bk_vec *s, const bk_vec *z, bk_vec *metric) {
    if (n == 1) {
        metric[0] = z[0] / s[0];
        return;
    }
    const bk_vec over_s = 1 / bk_vsqrt(bk_cone_det(n, s)), root_z = bk_vsqrt(bk_cone_det(n, z));
    const bk_vec over_z = 1 / root_z, beta = root_z * over_s;
    const bk_vec cosine = bk_vmax(bk_dot(n, s, z) * over_s * over_z, bk_splat(1));
    const bk_vec scale = bk_vsqrt(beta / (2 + 2 * cosine));
    metric[0] = scale * (z[0] * over_z + s[0] * over_s);
    for (int i = 1; i < n; i++) metric[i] = scale * (z[i] * over_z - s[i] * over_s);
    metric[n] = beta;
}

BK_INLINE int bk_cone_metric_size(int n) { return n == 1 ? 1 : n + 1; }

/* The multiplier that Newton's method pairs with the slack s + ds. z may be ds. */
BK_INLINE void bk_cone_respond(int n, const bk_vec *metric, bk_vec mu, const bk_vec *s,
                               const bk_vec *ds, bk_vec *z) {
    if (n == 1) {
        z[0] = mu / s[0] - metric[0] * ds[0];
        return;
    }
    const bk_vec central = mu / bk_cone_det(n, s), along = 2 * bk_dot(n, metric, ds);
    z[0] = central * s[0] + metric[n] * ds[0] - along * metric[0];
    for (int i = 1; i < n; i++) z[i] = -central * s[i] - metric[n] * ds[i] - along * metric[i];
}

/* One over the longest step along d that stays in the cone; not positive if there is no limit. */
BK_INLINE bk_vec bk_cone_blocking(int n, const bk_vec *s, const bk_vec *d) {
    if (n == 1) return -d[0] / s[0];
    const bk_vec b = bk_cone_form(n, s, d), c = bk_cone_det(n, s);
    return (bk_vsqrt(bk_vmax(b * b - bk_cone_form(n, d, d) * c, bk_splat(0))) - b) / c;
}

/* The positive root of s (s - v) = mu. */
BK_INLINE bk_vec bk_smooth_plus(bk_vec v, bk_vec mu) {
    const bk_vec large = (bk_vabs(v) + bk_vsqrt(v * v + 4 * mu)) / 2;
    return bk_if_less(v, bk_splat(0), mu / large, large);
}

/* Moves s and z to the point of the central path with the same s - z. Any s and z will do. */
BK_INLINE void bk_cone_centre(int n, bk_vec mu, bk_vec *s, bk_vec *z) {
    for (int i = 0; i < n; i++) s[i] -= z[i];
    const bk_vec radius = bk_cone_radius(n, s);
    const bk_vec high = bk_smooth_plus(s[0] + radius, mu);
    if (n == 1) {
        s[0] = high;
        z[0] = mu / high;
        return;
    }
    const bk_vec low = bk_smooth_plus(s[0] - radius, mu);
    const bk_vec z_high = mu / high, z_low = mu / low, half = 0.5 / (radius + 1e-300);
    s[0] = (high + low) / 2;
    z[0] = (z_high + z_low) / 2;
    for (int i = 1; i < n; i++) {
        z[i] = (z_high - z_low) * half * s[i];
        s[i] = (high - low) * half * s[i];
    }
}

/* The size of s o z - mu e. */
BK_INLINE bk_vec bk_cone_off_centre(int n, double mu, const bk_vec *s, const bk_vec *z) {
    bk_vec size = bk_vabs(bk_dot(n, s, z) - mu);
    for (int i = 1; i < n; i++) size += bk_vabs(s[0] * z[i] + z[0] * s[i]);
    return size;
}

/* Fills the metric of the rows that are not kept, and adds J' metric J to the Hessian. */
BK_INLINE void bk_cone_condense(const bk_stage *stage, const bk_derivatives *d, const bk_vec *s,
                                const bk_vec *z, const bk_vec *jacobian, bk_vec *metric,
                                bk_vec *hessian) {
    const int *slot = d->slots, *start = d->start + stage->nx;
    metric += stage->kept;
    for (int r = stage->kept, n = 0; r < stage->rows; r += n, metric += bk_cone_metric_size(n)) {
        n = stage->block->rows[r].size;
        bk_cone_metric(n, s + r, z + r, metric);
        for (int i = 0; i < n; i++)
            for (int a = start[r + i]; a < start[r + i + 1]; a++)
                for (int j = 0; j < n; j++) {
                    bk_vec entry = n == 1 ? metric[0] : 2 * metric[i] * metric[j];
                    if (n > 1 && i == j) entry += i ? metric[n] : -metric[n];
                    for (int b = start[r + j]; b < start[r + j + 1]; b++, slot++)
                        if (*slot >= 0) hessian[*slot] += entry * jacobian[a] * jacobian[b];
                }
    }
}

/* For the rows that are not kept: turns the change ds of the slacks into the new multipliers. */
BK_INLINE void bk_cone_respond_all(const bk_stage *stage, const bk_vec *metric, bk_vec mu,
                                   const bk_vec *s, const bk_vec *ds, bk_vec *z) {
    metric += stage->kept;
    for (int r = stage->kept, n = 0; r < stage->rows; r += n, metric += bk_cone_metric_size(n)) {
        n = stage->block->rows[r].size;
        bk_cone_respond(n, metric, mu, s + r, ds + r, z + r);
    }
}

#endif
