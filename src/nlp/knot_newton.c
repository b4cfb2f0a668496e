#include "nlp/knot_newton.h"

#include "base/agree.h"
#include "base/error.h"
#include "kkt/dense.h"
#include "kkt/integrate.h"
#include "solver/full_step.h"
#include "solver/moves.h"
#include "solver/settle.h"
#include "transcription/holds.h"
#include "transcription/knots.h"

#include <string.h>

/* Below this error the objective's is that of rounding, and a step gives the times no more digits.
 */
static const double FINE_ENOUGH = 1e-8;

static void settle_all(bk_system *system) {
    bk_system_set_statics(system, system->point);
    for (int p = 0; p < system->piece_count; p++)
        bk_settle(system, &system->pieces[p], system->barrier);
    bk_system_evaluate(system, false);
}

/* The rates at the moved nodes replace the step's own, which have a spike on each knot. */
static void follow_rates(bk_newton *newton) {
    bk_system *system = newton->system;
    settle_all(system);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            bk_copy(piece->stage->nx, bk_functions_at(piece, step),
                    bk_node_at(piece, system->point, step));
    bk_point_integrate(system, system->point);
    bk_settle_and_assess(newton);
}

static bk_status iterate(bk_newton *newton, bk_knots *knots, bool *converged) {
    enum { MOST_STEPS = 30, MOST_RISES = 4 };
    bk_system *system = newton->system;
    const bool is_small = bk_mesh_nodes(system->mesh) < BK_LARGE_MESH;
    double least = INFINITY;
    bk_point_integrate(system, system->point);
    bk_system_evaluate(system, false);
    bk_move_slacks_warm(system);
    for (int step = 0, rises = 0;
         step < MOST_STEPS && rises <= MOST_RISES && !newton->log->interrupted; step++) {
        follow_rates(newton);
        const double loss = bk_knots_linearise(knots),
                     error = bk_settled_error(newton) + sqrt(loss);
        newton->merit.objective -= bk_cost_of_holds(system);
        if (step > 0) bk_newton_log(newton, "switches", 1);
        *converged = error <= FINE_ENOUGH || (loss <= system->barrier && bk_is_polished(newton));
        /* On a small mesh a further step costs little, and gives the times their digits. */
        const bool goes_on =
            is_small && error > FINE_ENOUGH && error < least / 2 && step + 1 < MOST_STEPS;
        if ((*converged && !goes_on) || !isfinite(error)) break;
        *converged = false;
        rises += error > least;
        least = fmin(least, error);
        bool found = false;
        bk_knots_free_nodes(knots, bk_krylov_vector(newton->krylov, BK_RESIDUAL));
        BK_TRY(bk_settled_direction(newton, true, &found));
        if (!found) break;
        bk_knots_take_step(knots);
    }
    return BK_OK;
}

/* A hold adds to the multipliers of its control's constraints. The true ones are those of the
 * controls settled without it. */
static void release_holds(bk_newton *newton) {
    bk_system *system = newton->system;
    bk_point_copy(system, system->point, system->saved);
    bk_set_holds(system, 0);
    settle_all(system);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            bk_copy(piece->at.s - piece->at.linear,
                    bk_node_at(piece, system->point, step) + piece->at.linear,
                    bk_node_at(piece, system->saved, step) + piece->at.linear);
    bk_point_copy(system, system->saved, system->point);
    bk_system_linearize(system);
}

bk_status bk_solve_with_free_knots(bk_newton *newton, double barrier, const bk_events *switches,
                                   bool *converged) {
    bk_system *system = newton->system;
    const bk_form wanted = system->form, own = {.indirect = true};
    bk_knots knots = {.system = system};
    *converged = false;
    system->barrier = barrier;
    system->form = own;
    bk_status status = bk_knots_create(&knots, switches, newton->error);
    if (status == BK_OK) status = iterate(newton, &knots, converged);
    system->form = wanted;
    if (status == BK_OK && *converged && memcmp(&wanted, &own, sizeof own) != 0)
        status = bk_polish(newton, barrier, barrier, converged);
    if (status == BK_OK && *converged) release_holds(newton);
    if (status == BK_OK && !*converged) bk_knots_put_back(&knots);
    bk_arena_free(&knots.arena);
    return status;
}
