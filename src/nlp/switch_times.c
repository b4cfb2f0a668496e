#include "nlp/switch_times.h"

#include "base/dense.h"
#include "base/parameters.h"
#include "nlp/full_step.h"
#include "nlp/moves.h"
#include "transcription/hamiltonian.h"
#include "transcription/holds.h"
#include "transcription/integrate.h"
#include "transcription/knots.h"

#include <string.h>

static void minimise_all(bk_system *system) {
    bk_system_set_statics(system, system->point);
    for (int p = 0; p < system->piece_count; p++)
        bk_minimise_hamiltonian(system, &system->pieces[p], system->barrier);
    bk_system_evaluate(system, false);
}

/* The rates at the moved nodes replace the step's own, which have a spike on each knot. */
static void follow_rates(bk_newton *newton) {
    bk_system *system = newton->system;
    minimise_all(system);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            bk_copy(piece->stage->nx, bk_functions_at(piece, step),
                    bk_node_at(piece, system->point, step));
    bk_point_integrate(system, system->point);
    bk_minimise_and_assess(newton);
}

typedef struct {
    bk_newton *newton;
    bk_knots knots;
    double least_error;
    int steps, rises;
} free_knots;

static bk_status test(void *state, bk_ending *ending) {
    free_knots *f = state;
    bk_newton *n = f->newton;
    follow_rates(n);
    const double loss = bk_knots_linearise(&f->knots), error = bk_full_step_error(n) + sqrt(loss);
    n->merit.objective -= bk_cost_of_holds(n->system);
    if (f->steps > 0) bk_newton_log(n, "switches", 1);
    /* On a small mesh a further step costs little, and gives the times their digits. */
    const bool gains = !bk_mesh_is_large(n->system->mesh) && error < f->least_error / 2 &&
                       f->steps < BK_MOST_KNOT_STEPS;
    f->rises += error > f->least_error;
    f->least_error = fmin(f->least_error, error);
    if (error <= BK_FINEST_KNOT_ERROR ||
        (!gains && loss <= n->system->barrier && bk_full_steps_are_done(n)))
        *ending = BK_END_CONVERGED;
    else if (!isfinite(error) || f->rises > BK_MOST_FULL_STEP_CUTS)
        *ending = BK_END_STALLED;
    return BK_OK;
}

static bk_status step(void *state, bk_ending *ending) {
    free_knots *f = state;
    bool found = false;
    f->steps++;
    bk_knots_free_nodes(&f->knots, bk_krylov_vector(f->newton->krylov, BK_RESIDUAL));
    BK_TRY(bk_full_step_direction(f->newton, true, &found));
    if (found)
        bk_knots_take_step(&f->knots);
    else
        *ending = BK_END_STALLED;
    return BK_OK;
}

/* A hold adds to the multipliers of its control's constraints. The true ones are those of the
 * controls found without it. */
static void release_holds(bk_newton *newton) {
    bk_system *system = newton->system;
    bk_point_copy(system, system->point, system->saved);
    bk_set_holds(system, 0);
    minimise_all(system);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            bk_copy(piece->at.s - piece->at.linear,
                    bk_node_at(piece, system->point, step) + piece->at.linear,
                    bk_node_at(piece, system->saved, step) + piece->at.linear);
    bk_point_copy(system, system->saved, system->point);
    bk_system_linearize(system);
}

bk_status bk_switch_times_solve(bk_newton *newton, double barrier, const bk_events *switches,
                                bk_ending *ending) {
    bk_system *system = newton->system;
    const bk_form wanted = system->form, own = {.indirect = true};
    free_knots f = {newton, {.system = system}, .least_error = INFINITY};
    system->barrier = barrier;
    system->form = own;
    bk_status status = bk_knots_create(&f.knots, switches, newton->error);
    if (status == BK_OK) {
        bk_move_to_warm_start(system);
        status = bk_iterate_until_done((bk_strategy){test, step, BK_MOST_KNOT_STEPS}, &f,
                                       newton->log, ending);
    }
    system->form = wanted;
    if (status == BK_OK && *ending == BK_END_CONVERGED && memcmp(&wanted, &own, sizeof own) != 0)
        status = bk_full_steps_solve(newton, barrier, barrier, ending);
    if (status == BK_OK && *ending == BK_END_CONVERGED)
        release_holds(newton);
    else if (status == BK_OK)
        bk_knots_put_back(&f.knots);
    bk_arena_free(&f.knots.arena);
    return status;
}
