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

/* Sets V to the rates f at the point, less a share of those of another. */
static void set_rates(const bk_system *system, double share, bk_point other, bk_point to) {
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++) {
            const bk_vec *f = bk_functions_at(piece, step), *less = bk_node_at(piece, other, step);
            bk_vec *v = bk_node_at(piece, to, step);
            for (int i = 0; i < piece->stage->nx; i++) v[i] = share ? f[i] - share * less[i] : f[i];
        }
}

/* The rates at the moved nodes replace the step's own, which have a spike on each knot. A shortened
 * step leaves a share of the old defects f - V, which the trial point holds in place of its rates.
 */
static void follow_rates(bk_newton *newton, double undone) {
    bk_system *system = newton->system;
    minimise_all(system);
    set_rates(system, undone, system->trial, system->point);
    bk_point_integrate(system, system->point);
    bk_minimise_and_assess(newton);
}

typedef struct {
    bk_newton *newton;
    bk_knots knots;
    double loss, pull; /* at the point; see bk_knots_linearise and bk_singular_pull */
    double error, least_error;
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

static void assess(free_knots *f, double undone) {
    bk_newton *n = f->newton;
    follow_rates(n, undone);
    raise_degree(f);
    f->loss = bk_knots_linearise(&f->knots);
    f->pull = bk_singular_residual(n->system, bk_krylov_vector(n->krylov, BK_RESIDUAL)).within;
    n->errors.dual += f->pull;
    f->error = bk_full_step_error(n) + sqrt(f->loss);
    n->merit.objective -= bk_cost_of_holds(n->system);
}

static bk_status test(void *state, bk_ending *ending) {
    free_knots *f = state;
    const bk_newton *n = f->newton;
    const double error = f->error;
    /* On a small mesh a further step costs little, and gives the times their digits. */
    const bool gains = !bk_mesh_is_large(n->system->mesh) && error < f->least_error / 2 &&
                       f->steps < BK_MOST_KNOT_STEPS;
    f->rises += error > f->least_error;
    f->least_error = fmin(f->least_error, error);
    if (error <= BK_FINEST_KNOT_ERROR ||
        (!gains && f->loss <= n->system->barrier &&
         f->pull <= fmax(n->system->barrier, BK_FINEST_KNOT_ERROR) && bk_full_steps_are_done(n)))
        *ending = BK_END_CONVERGED;
    else if (!isfinite(error) || (n->system->singular && f->rises > BK_MOST_FULL_STEP_CUTS))
        *ending = BK_END_STALLED;
    return BK_OK;
}

/* Gives the length, or 0. The defects of second order come back multiplied by the rates' slopes, so
 * even a good step may raise the error somewhat. With singular arcs the junctions limit the step.
 */
static double backtrack(free_knots *f) {
    bk_system *system = f->newton->system;
    const double before = fmax(f->error, BK_NEARLY_LINEAR / BK_MOST_KNOT_RISE);
    bk_point_copy(system, system->point, system->trial);
    set_rates(system, 1, system->point, system->trial);
    bk_knots_take_step(&f->knots);
    for (int cut = 0; cut <= BK_MOST_KNOT_CUTS; cut++) {
        const double length = ldexp(1, -cut);
        if (cut) bk_knots_halve_step(&f->knots, system->trial);
        assess(f, 1 - length);
        if (system->singular || f->error < before * (1 + BK_MOST_KNOT_RISE * length)) return length;
    }
    return 0;
}

static bk_status step(void *state, bk_ending *ending) {
    free_knots *f = state;
    bool found = false;
    f->steps++;
    bk_knots_free_nodes(&f->knots, bk_krylov_vector(f->newton->krylov, BK_RESIDUAL));
    /* Beside a junction the cell rule has a false curvature, and so says nothing of the inertia. */
    BK_TRY(bk_full_step_direction(f->newton, !f->newton->system->singular, &found));
    const double length = found ? backtrack(f) : 0;
    if (length > 0)
        bk_newton_log(f->newton, "switches", length);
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
 * makes those right. It is left out where those alone could meet the end conditions: the step would
 * then strain the costates until they overcome the holds. */
static bk_status mend_costates(free_knots *f) {
    bk_system *system = f->newton->system;
    const unsigned *singular = system->singular;
    bool found = false;
    follow_rates(f->newton, 0);
    bk_knots_linearise(&f->knots);
    system->singular = NULL;
    const bk_status status = bk_full_step_direction(f->newton, false, &found);
    system->singular = singular;
    if (found && bk_measure_step(system).costate_reach < BK_PLAIN_SIZE)
        bk_knots_take_step(&f->knots);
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
    assess(f, 0);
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
