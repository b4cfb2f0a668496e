/* Newton's method with the times of the switches among its unknowns.
 *
 * Each switch has a knot, and each segment holds its bang-bang controls on one side. With S the
 * Hamiltonian on the left of a knot less that on its right, S = 0 is the knot's equation, and
 *
 *     dt = -(S + S_x dx + S_lambda dlambda) / (dS/dt),     dx+ = dx- + (f- - f+) dt.
 *
 * That is what a node of weight w would do if its control were free, with a curvature of w dS/dt.
 * So one of the knot's two nodes stands in for its time, and the linear system keeps its shape and
 * its cost however many switches there are. */
#ifndef BK_NLP_SWITCH_TIMES_H
#define BK_NLP_SWITCH_TIMES_H

#include "nlp/newton.h"
#include "nlp/plan.h"
#include "transcription/events.h"

/* Collective. Needs separable controls, and a grid with a node at each end. The mesh
 * starts with a knot on each of the switches; with none listed, the point's own controls say which
 * side each segment is on. If it converges, the knots have moved, and the point is the optimum in
 * the system's form with the sides held. If not, the mesh is as it was and the point is of no use.
 */
bk_status bk_switch_times_solve(bk_newton *newton, const bk_plan *plan, bk_ending *ending);

#endif
