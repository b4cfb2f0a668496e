#include "nlp/legs/border_step.h"

#include <lapacke.h>
#include <string.h>

/* Curvatures of the merit, over a parameter's reach: one that holds it, and the least that counts.
 */
static const double HELD = 1e30, FLAT = 1e-9;
/* Conditions that no control can tell apart would leave the multipliers singular. */
static const double LEAST_GIVE = 1e-13;

static bool is_held(const bk_leg_riccati *r, int z) { return r->shift[z][z] >= HELD; }

static void hold_at_bounds(const bk_switched *system, const bk_extremal *e, const double *border,
                           bk_leg_riccati *r) {
    for (int z = 0; z < system->free_count; z++)
        if (system->freedoms[z].low == system->freedoms[z].high) r->shift[z][z] = HELD;
    for (int z = 0; z < system->free_count; z++) {
        const bk_freedom *freedom = &system->freedoms[z];
        const double inward = e->free[z] <= freedom->low ? 1 : e->free[z] >= freedom->high ? -1 : 0;
        if (inward == 0 || is_held(r, z)) continue;
        /* Held, its step has the sign of the pressure on it. */
        double step[BK_BORDER];
        memcpy(step, border, sizeof step);
        r->shift[z][z] = HELD;
        bk_border_solve(r, step);
        if (inward * step[z] > 0) r->shift[z][z] = 0;
    }
}

/* The Hessian by the parameters while the multipliers follow, so that the conditions stay met. */
static void eliminate_multipliers(int free_count, bk_leg_riccati *r,
                                  double hessian[BK_MOST_FREE][BK_MOST_FREE]) {
    for (int z = 0; z < free_count; z++) r->shift[z][z] = HELD;
    for (int z = 0; z < free_count; z++) {
        double change[BK_BORDER];
        memcpy(change, r->reduced[z], sizeof change);
        bk_border_solve(r, change);
        for (int w = 0; w < free_count; w++)
            for (int b = free_count; b < r->boundary.count; b++)
                hessian[w][z] -= r->reduced[w][b] * change[b];
    }
}

/* Negative curvature is turned positive, which keeps the size of the step and leads downhill. */
bool bk_border_convexify(const bk_switched *system, const bk_extremal *e, const double *border,
                         bool along_conditions, bk_leg_riccati *r) {
    double hessian[BK_MOST_FREE][BK_MOST_FREE];
    for (int z = 0; z < system->free_count; z++)
        memcpy(hessian[z], r->reduced[z], sizeof hessian[z]);
    memset(r->shift, 0, sizeof r->shift);
    for (int b = system->free_count; b < r->boundary.count; b++) r->shift[b][b] = -LEAST_GIVE;
    if (along_conditions) eliminate_multipliers(system->free_count, r, hessian);
    for (int z = 0; z < system->free_count; z++) r->shift[z][z] = 0;
    hold_at_bounds(system, e, border, r);
    int moving[BK_MOST_FREE], count = 0;
    double vectors[BK_MOST_FREE][BK_MOST_FREE], values[BK_MOST_FREE], reach[BK_MOST_FREE];
    for (int z = 0; z < system->free_count; z++)
        if (!is_held(r, z)) reach[count] = system->freedoms[z].reach, moving[count++] = z;
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            vectors[i][j] = reach[i] * hessian[moving[i]][moving[j]] * reach[j];
    double work[3 * BK_MOST_FREE];
    if (!count || LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', count, vectors[0], BK_MOST_FREE,
                                     values, work, 3 * BK_MOST_FREE))
        return !count;
    for (int k = 0; k < count; k++) {
        const double lift = fmax(fabs(values[k]), FLAT) - values[k];
        for (int i = 0; i < count; i++)
            for (int j = 0; j < count; j++)
                r->shift[moving[i]][moving[j]] +=
                    lift * vectors[k][i] * vectors[k][j] / (reach[i] * reach[j]);
    }
    return values[0] > -FLAT;
}

bool bk_border_limit(const bk_switched *system, const bk_extremal *e, const double *border,
                     double trust, bk_leg_riccati *r) {
    enum { MOST_ROUNDS = 120 };
    const double growth = 1.6;
    const int free_count = system->free_count;
    double multiplier_reach = 0, stiffness = FLAT, give = 1e-10;
    for (int i = 0; i < system->condition_count; i++)
        multiplier_reach = fmax(multiplier_reach, fabs(e->multipliers[i]));
    multiplier_reach = fmax(multiplier_reach, 1) / 2;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double step[BK_BORDER];
        memcpy(step, border, sizeof step);
        bk_border_solve(r, step);
        bool far = false, steep = false;
        for (int b = 0; b < r->boundary.count; b++) {
            if (b < free_count)
                far |= !(fabs(step[b]) <= trust * system->freedoms[b].reach);
            else
                steep |= !(fabs(step[b]) <= trust * multiplier_reach);
        }
        if (!far && !steep) return round > 0;
        /* The multipliers come first: the parameters may go far only to meet a condition. */
        for (int b = free_count; b < r->boundary.count && steep; b++) r->shift[b][b] -= give;
        for (int z = 0; z < free_count && !steep; z++)
            r->shift[z][z] += stiffness / pow(system->freedoms[z].reach, 2);
        *(steep ? &give : &stiffness) *= growth;
    }
    return true;
}
