/* The knots that lie on switches, as unknowns of Newton's equation; see nlp/switch_times.h. Every
 * call is collective. */
#ifndef BK_TRANSCRIPTION_KNOTS_H
#define BK_TRANSCRIPTION_KNOTS_H

#include "transcription/events.h"

/* At the end of the segment of the same index. */
typedef struct {
    int control;      /* that switches here; or -1, and the knot stays */
    int own_side;     /* whose node stands in for the knot: 0 for the left, and 1 for the right */
    bool is_junction; /* the other side is singular */
    double jump;      /* the control there, less the control on the other side */
    double first_place;
    double gap, slope; /* S, and dS/dt as the step takes it */
} bk_knot;

typedef struct {
    bk_system *system;
    bk_arena arena;
    bk_knot *knots;
    double *moves; /* for each knot, after one for the start of the mesh */
    double *sides; /* what the two nodes of each knot know; see knots.c */
    bk_vec *work;
} bk_knots;

/* Holds the controls of each segment on their side. Free the arena either way. */
bk_status bk_knots_create(bk_knots *knots, const bk_events *switches, bk_error *error);
/* Where the controls minimise H. Gives what the objective would gain if each knot alone took its
 * step. */
double bk_knots_linearise(bk_knots *knots);
/* Changes the Hessian and the residual, so that a node stands in for the time of each knot. */
void bk_knots_free_nodes(const bk_knots *knots, double *residual);
/* Moves the knots and the nodes by the system's step, and the point with them. Its rates are then
 * stale. */
void bk_knots_take_step(bk_knots *knots);
/* Undoes half of what is left of that step, which began at the point `from`. */
void bk_knots_halve_step(bk_knots *knots, bk_point from);
void bk_knots_put_back(bk_knots *knots);

#endif
