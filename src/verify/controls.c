#include "verify/controls.h"

bk_projection bk_projection_of(const bk_model *model, const bk_stage *stage, bk_arena *arena) {
    bk_projection p = {stage, BK_NEW(arena, int, stage->rows), BK_NEW(arena, double, stage->rows), true};
    const bk_block *block = stage->block;
    int bounds = 0;
    for (int i = 0; i < stage->nu; i++)
        bounds += (isfinite(block->controls[i].low) != 0) + (isfinite(block->controls[i].high) != 0);
    p.complete = stage->scalars == bounds;
    for (int r = stage->scalars; r < stage->rows && !arena->failed; r++) {
        p.members[r] = -1;
        p.numbers[r] = bk_model_value(model, block->rows[r].expr, NULL);
        for (int i = 0; i < stage->nu; i++)
            if (block->controls[i].symbol == block->rows[r].expr) p.members[r] = i;
        p.complete &= p.members[r] >= 0 || (block->rows[r].size && !isnan(p.numbers[r]));
    }
    return p;
}

BK_KERNEL static void project(const bk_projection *p, bk_vec *u) {
    const bk_stage *stage = p->stage;
    const bk_unknown *controls = stage->block->controls;
    for (int i = 0; i < stage->nu; i++)
        u[i] = bk_vmin(bk_vmax(u[i], bk_splat(controls[i].low / controls[i].unit)),
                       bk_splat(controls[i].high / controls[i].unit));
    for (int r = stage->scalars, n = 0; r < stage->rows; r += n) {
        n = stage->block->rows[r].size;
        const int *member = p->members + r;
        bool plain = member[0] >= 0 || !isnan(p->numbers[r]);
        bk_vec squares = bk_splat(1e-300);
        for (int j = 1; j < n && plain; j++) {
            plain = member[j] >= 0;
            if (plain) squares += u[member[j]] * u[member[j]] * pow(controls[member[j]].unit, 2);
        }
        if (!plain) continue;
        const bk_vec limit =
            member[0] < 0 ? bk_splat(p->numbers[r]) : u[member[0]] * controls[member[0]].unit;
        const bk_vec shrink = bk_vmin(bk_vmax(limit, bk_splat(0)) / bk_vsqrt(squares), bk_splat(1));
        if (member[0] >= 0) u[member[0]] = bk_vmax(u[member[0]], bk_splat(0));
        for (int j = 1; j < n; j++) u[member[j]] *= shrink;
    }
}

void bk_project_controls(const bk_projection *projection, bk_vec *u) { project(projection, u); }
