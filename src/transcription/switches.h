/* Where the controls in which the Hamiltonian is linear jump between their bounds. A switch is an
 * event whose row is the control, and which activates if the control rises. */
#ifndef BK_TRANSCRIPTION_SWITCHES_H
#define BK_TRANSCRIPTION_SWITCHES_H

#include "grid/cache.h"
#include "transcription/events.h"

/* 0 at a control's lower bound and 1 at its upper, for a value in the solver's units. */
static inline double bk_control_share(const bk_unknown *control, double value) {
    return (control->offset + value * control->unit - control->low) /
           (control->high - control->low);
}

static inline double bk_control_range(const bk_unknown *control) {
    return (control->high - control->low) / control->unit;
}

/* Of one control at one node of the system's point. */
static inline double bk_share_at(const bk_system *system, const bk_piece *piece, int node,
                                 int control) {
    const double *values =
        bk_lane_of(piece, bk_node_at(piece, system->point, 0), piece->at.width, node);
    return bk_control_share(&piece->stage->block->controls[control],
                            values[(piece->at.u + control) * BK_LANES]);
}

/* The share towards which the smoothing draws that control. */
static inline double *bk_centre_at(const bk_piece *piece, int node, int control) {
    return bk_lane_of(piece, piece->centres, piece->stage->nu, node) + control * BK_LANES;
}

/* Each rank scans its own segments, and then all share what they found. Lack of memory shows in
 * `found`. */
typedef struct {
    bk_mesh mesh;
    bk_events found;
    unsigned
        *ends; /* for each segment, the controls that are high at its first node and at its last */
    int between; /* nodes at which a control is at neither bound */
} bk_switch_scan;

bk_switch_scan bk_switch_scan_start(bk_mesh mesh);
/* The values of one control at a grid's nodes, on segment k. */
typedef struct {
    const bk_stage *stage;
    int segment, control;
    const bk_grid *grid;
    const double *values;
} bk_control_row;
/* Finds where the control passes the middle of its range. */
void bk_switch_scan_row(bk_switch_scan *scan, bk_control_row row);
/* For values that minimise H at this barrier with no smoothing. Finds the arcs that are too short
 * to hold a node, and gives what they would gain the objective. */
double bk_switch_scan_dips(bk_switch_scan *scan, bk_control_row row, double barrier);
/* Collective. Replaces *switches, and frees the scan. */
bk_status bk_switch_scan_finish(bk_switch_scan *scan, MPI_Comm comm, bk_events *switches,
                                bk_error *error);

/* Collective. All that for a trajectory's own controls. It finds none unless they are bang-bang: no
 * control lingers between its bounds. */
bk_status bk_switches_find(const bk_trajectory *trajectory, const bk_program *program,
                           bk_grid_cache *grids, MPI_Comm comm, bk_events *switches,
                           bk_error *error);

#endif
