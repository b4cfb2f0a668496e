#include "nlp/switch_times.h"

#include "base/dense.h"
#include "base/parameters.h"
#include "nlp/full_step.h"
#include "nlp/moves.h"
#include "transcription/hamiltonian.h"
#include "transcription/holds.h"
#include "transcription/integrate.h"
#include "transcription/knots.h"
#include "transcription/singular.h"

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
    double beyond; /* what the singular polynomials lacked when their degree last rose */
    int steps, rises;
} free_knots;

/* A polynomial of high degree can mimic a jump near its end, and so leaves a junction only a narrow
 * valley. The degree starts low, and doubles while it limits the accuracy and rounding does not. */
static void raise_degree(free_knots *f) {
    bk_system *system = f->newton->system;
    if (!system->singular || system->singular_terms == BK_MOST_SINGULAR_TERMS) return;
    const bk_singular_pull pull = bk_singular_residual(system, NULL);
    const bool is_near = f->steps && bk_full_step_error(f->newton) < BK_NEARLY_LINEAR;
    if (!(pull.beyond > (is_near ? fmax(system->barrier, pull.within) : BK_NEARLY_LINEAR)) ||
        (is_near && pull.beyond > f->beyond / 2))
        return;
    if (is_near) f->beyond = pull.beyond;
    system->singular_terms = (int)fmin(2 * system->singular_terms, BK_MOST_SINGULAR_TERMS);
    f->least_error = INFINITY;
}

static bk_status test(void *state, bk_ending *ending) {
    free_knots *f = state;
    bk_newton *n = f->newton;
    follow_rates(n);
    raise_degree(f);
    const double loss = bk_knots_linearise(&f->knots),
                 pull = bk_singular_residual(n->system, bk_krylov_vector(n->krylov, BK_RESIDUAL))
                            .within;
    n->errors.dual += pull;
    const double error = bk_full_step_error(n) + sqrt(loss);
    n->merit.objective -= bk_cost_of_holds(n->system);
    if (f->steps > 0) bk_newton_log(n, "switches", 1);
    /* On a small mesh a further step costs little, and gives the times their digits. */
    const bool gains = !bk_mesh_is_large(n->system->mesh) && error < f->least_error / 2 &&
                       f->steps < BK_MOST_KNOT_STEPS;
    f->rises += error > f->least_error;
    f->least_error = fmin(f->least_error, error);
    if (error <= BK_FINEST_KNOT_ERROR ||
        (!gains && loss <= n->system->barrier &&
         pull <= fmax(n->system->barrier, BK_FINEST_KNOT_ERROR) && bk_full_steps_are_done(n)))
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
    /* Beside a junction the cell rule has a false curvature, and so says nothing of the inertia. */
    BK_TRY(bk_full_step_direction(f->newton, !f->newton->system->singular, &found));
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

/* A singular control goes by the costates, so a step with all knots and polynomials at rest first
 * makes those right. */
static bk_status mend_costates(free_knots *f) {
    bk_system *system = f->newton->system;
    const unsigned *singular = system->singular;
    bool found = false;
    follow_rates(f->newton);
    bk_knots_linearise(&f->knots);
    system->singular = NULL;
    const bk_status status = bk_full_step_direction(f->newton, false, &found);
    system->singular = singular;
    if (found) bk_knots_take_step(&f->knots);
    return status;
}

/* Beside singular arcs, a limit on the states can only be one that the controls' bounds imply, as
 * on a mass that no longer falls. It would share their multipliers, so the verdict alone heeds it.
 */
static bk_status iterate(free_knots *f, bk_ending *ending) {
    bk_newton *newton = f->newton;
    bk_system *system = newton->system;
    const double accuracy = newton->accuracy;
    system->ignores_limits = system->singular;
    bk_move_to_warm_start(system);
    if (system->singular) BK_TRY(mend_costates(f));
    if (system->singular) newton->accuracy = BK_SINGULAR_ACCURACY;
    const bk_status status = bk_iterate_until_done((bk_strategy){test, step, BK_MOST_KNOT_STEPS}, f,
                                                   newton->log, ending);
    newton->accuracy = accuracy;
    return status;
}

bk_status bk_switch_times_solve(bk_newton *newton, const bk_plan *plan, bk_ending *ending) {
    const double barrier = plan->last_barrier;
    bk_system *system = newton->system;
    const bk_form wanted = system->form, own = {.indirect = true};
    free_knots f = {newton, {.system = system}, .least_error = INFINITY, .beyond = INFINITY};
    system->barrier = barrier;
    system->form = own;
    system->singular_terms =
        plan->knows_junctions ? BK_MOST_SINGULAR_TERMS : BK_FIRST_SINGULAR_TERMS;
    bk_status status = bk_knots_create(&f.knots, plan->switches, newton->error);
    if (status == BK_OK) status = iterate(&f, ending);
    system->form = wanted;
    system->singular = NULL;
    if (status == BK_OK && *ending == BK_END_CONVERGED && memcmp(&wanted, &own, sizeof own) != 0)
        status = bk_full_steps_solve(newton, barrier, barrier, ending);
    if (status == BK_OK && *ending == BK_END_CONVERGED)
        release_holds(newton);
    else if (status == BK_OK)
        bk_knots_put_back(&f.knots);
    bk_arena_free(&f.knots.arena);
    return status;
}
