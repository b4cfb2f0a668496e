#include "verify/controls.h"

bk_projection bk_projection_of(const bk_model *model, const bk_stage *stage, bk_arena *arena) {
    bk_projection p = {stage, BK_NEW(arena, int, stage->rows), BK_NEW(arena, double, stage->rows),
                       true};
    const bk_block *block = stage->block;
    int bounds = 0;
    for (int i = 0; i < stage->nu; i++)
        bounds +=
            (isfinite(block->controls[i].low) != 0) + (isfinite(block->controls[i].high) != 0);
    p.complete = stage->scalars == bounds;
    for (int r = stage->scalars; r < stage->rows && !arena->failed; r++) {
        p.members[r] = -1;
        p.numbers[r] = bk_model_value(model, block->rows[r].expr, NULL);
        for (int i = 0; i < stage->nu; i++)
            if (block->controls[i].symbol == block->rows[r].expr) p.members[r] = i;
        p.complete &= !block->rows[r].tight;
        p.complete &= p.members[r] >= 0 || (block->rows[r].size && !isnan(p.numbers[r]));
    }
    return p;
}

/* The limit and the radius of the cone at row r, in the user's units. False unless it is plain:
 * controls inside, and a control or a number as the limit. */
BK_INLINE bool measure_cone(const bk_projection *p, int r, const bk_vec *u, bk_vec *limit,
                            bk_vec *radius) {
    const bk_unknown *controls = p->stage->block->controls;
    const int *member = p->members + r;
    bk_vec squares = bk_splat(1e-300);
    if (member[0] < 0 && isnan(p->numbers[r])) return false;
    for (int j = 1; j < p->stage->block->rows[r].size; j++) {
        if (member[j] < 0) return false;
        squares +=
            u[member[j]] * u[member[j]] * (controls[member[j]].unit * controls[member[j]].unit);
    }
    *limit = member[0] < 0 ? bk_splat(p->numbers[r]) : u[member[0]] * controls[member[0]].unit;
    *radius = bk_vsqrt(squares);
    return true;
}

BK_KERNEL static void project(const bk_projection *p, const bk_vec *room, bk_vec *u) {
    const bk_stage *stage = p->stage;
    const bk_unknown *controls = stage->block->controls;
    const bk_vec zero = {0};
    for (int i = 0; i < stage->nu; i++)
        u[i] = bk_vmin(bk_vmax(u[i], bk_splat(controls[i].low / controls[i].unit)),
                       bk_splat(controls[i].high / controls[i].unit));
    for (int r = stage->scalars, n = 0; r < stage->rows; r += n) {
        n = stage->block->rows[r].size;
        const int *member = p->members + r;
        bk_vec limit, radius;
        if (!measure_cone(p, r, u, &limit, &radius)) continue;
        const bk_vec least_room = room ? room[r] : zero;
        const bk_vec fit = bk_vmax(limit - least_room, zero) / radius;
        const bk_vec tight = bk_splat(room ? 1e-3 * stage->block->rows[r].unit : 0);
        const bk_vec factor = bk_if_less(least_room, tight, bk_vmin(fit, bk_splat(1e3)),
                                         bk_vmin(bk_vmax(limit, zero) / radius, bk_splat(1)));
        if (member[0] >= 0) u[member[0]] = bk_vmax(u[member[0]], zero);
        for (int j = 1; j < n; j++) u[member[j]] *= factor;
    }
}

void bk_project_controls(const bk_projection *projection, const bk_vec *room, bk_vec *u) {
    project(projection, room, u);
}

void bk_projection_room(const bk_projection *projection, const bk_vec *u, bk_vec *room) {
    const bk_stage *stage = projection->stage;
    for (int r = stage->scalars; r < stage->rows; r += stage->block->rows[r].size) {
        bk_vec limit, radius;
        if (measure_cone(projection, r, u, &limit, &radius))
            room[r] = bk_vmax(room[r], limit - radius);
    }
}
