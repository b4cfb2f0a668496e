#include "transcription/switches.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"

enum { MOST_CONTROLS = 32 }; /* one bit for each */

typedef struct {
    double at, share;
} sample;

bk_switch_scan bk_switch_scan_start(bk_mesh mesh) {
    bk_switch_scan scan = {.mesh = mesh};
    scan.ends = BK_NEW(&scan.found.arena, unsigned, 2 * mesh.count);
    return scan;
}

static sample sample_of(const bk_switch_scan *scan, bk_control_row row, int node) {
    return (sample){
        bk_segment_fraction(&scan->mesh.segments[row.segment], bk_grid_nodes(row.grid)[node]),
        bk_control_share(&row.stage->block->controls[row.control], row.values[node])};
}

static void add(bk_switch_scan *scan, int segment, int control, double at, bool rises) {
    bk_events_add(&scan->found, (bk_event){.phase = scan->mesh.segments[segment].phase,
                                           .row = control,
                                           .at = at,
                                           .activates = rises,
                                           .jumps = true});
}

void bk_switch_scan_row(bk_switch_scan *scan, bk_control_row row) {
    if (!scan->ends || row.control >= MOST_CONTROLS) return;
    sample before = sample_of(scan, row, 0);
    scan->ends[2 * row.segment] |= (unsigned)(before.share > 0.5) << row.control;
    for (int node = 0; node <= bk_grid_degree(row.grid); node++) {
        const sample now = sample_of(scan, row, node);
        scan->between += fabs(now.share - 0.5) < 0.5 - BK_NEAR_BOUND;
        if ((before.share > 0.5) != (now.share > 0.5))
            add(scan, row.segment, row.control,
                before.at +
                    (now.at - before.at) * (0.5 - before.share) / (now.share - before.share),
                now.share > 0.5);
        before = now;
    }
    scan->ends[2 * row.segment + 1] |= (unsigned)(before.share > 0.5) << row.control;
}

/* A control that minimises H stands off its bound by the barrier over the size of its switching
 * function, or by up to as many times that as there are inequalities. Where that size is least, a
 * parabola says whether it falls below zero. */
double bk_switch_scan_dips(bk_switch_scan *scan, bk_control_row row, double barrier) {
    double gain = 0;
    for (int node = 1; node < bk_grid_degree(row.grid); node++) {
        const sample s[3] = {sample_of(scan, row, node - 1), sample_of(scan, row, node),
                             sample_of(scan, row, node + 1)};
        const bool is_high = s[1].share > 0.5;
        double size[3];
        for (int i = 0; i < 3; i++) size[i] = barrier / fabs(s[i].share - is_high);
        if ((s[0].share > 0.5) != is_high || (s[2].share > 0.5) != is_high ||
            !(size[1] < size[0] && size[1] <= size[2]))
            continue;
        const double falling = (size[1] - size[0]) / (s[1].at - s[0].at);
        const double bend =
            ((size[2] - size[1]) / (s[2].at - s[1].at) - falling) / (s[2].at - s[0].at);
        const double slope = falling + bend * (s[1].at - s[0].at),
                     depth = slope * slope / (4 * bend) - size[1];
        if (!(depth > 0 && isfinite(depth))) continue;
        const double middle = s[1].at - slope / (2 * bend), half = sqrt(depth / bend);
        add(scan, row.segment, row.control, middle - half, !is_high);
        add(scan, row.segment, row.control, middle + half, is_high);
        gain += row.stage->barriers * 4 * depth * half / 3;
    }
    return gain;
}

bk_status bk_switch_scan_finish(bk_switch_scan *scan, MPI_Comm comm, bk_events *switches,
                                bk_error *error) {
    const bk_mesh mesh = scan->mesh;
    bk_status status = bk_agree(comm, scan->ends ? BK_OK : BK_FAIL_MEMORY(error), error);
    if (status == BK_OK) {
        MPI_Allreduce(MPI_IN_PLACE, &scan->between, 1, MPI_INT, MPI_SUM, comm);
        MPI_Allreduce(MPI_IN_PLACE, scan->ends, 2 * mesh.count, MPI_UNSIGNED, MPI_BOR, comm);
        for (int k = 0; k < mesh.count; k++) {
            if (!mesh.segments[k].values || mesh.segments[k].to == 1) continue;
            const unsigned before = scan->ends[2 * k + 1], after = scan->ends[2 * k + 2];
            for (int i = 0; i < MOST_CONTROLS; i++)
                if ((before ^ after) >> i & 1) add(scan, k, i, mesh.segments[k].to, after >> i & 1);
        }
        status = bk_events_gather(&scan->found, comm, switches, error);
    }
    bk_arena_free(&scan->found.arena);
    return status;
}

bk_status bk_switches_find(const bk_trajectory *trajectory, const bk_program *program,
                           bk_grid_cache *grids, MPI_Comm comm, bk_events *switches,
                           bk_error *error) {
    bk_switch_scan scan = bk_switch_scan_start(trajectory->mesh);
    for (int k = 0; k < scan.mesh.count; k++) {
        const bk_segment *segment = &scan.mesh.segments[k];
        const bk_stage *stage = &program->stages[segment->phase];
        bk_grid *grid = NULL;
        if (!segment->values || bk_grid_cache_get(grids, segment->degree, &grid, NULL) != BK_OK)
            continue;
        for (int i = 0; i < stage->nu; i++)
            if (stage->linear[i])
                bk_switch_scan_row(&scan, (bk_control_row){stage, k, i, grid,
                                                           bk_segment_row(segment, stage->nx + i)});
    }
    BK_TRY(bk_switch_scan_finish(&scan, comm, switches, error));
    if (scan.between > BK_WIDEST_SWITCH * switches->count) switches->count = 0;
    return BK_OK;
}
