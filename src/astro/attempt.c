/* Single solves on the way to a transfer. */
#include "astro/mission.h"
#include "base/agree.h"
#include "base/error.h"
#include "solver/solve.h"

enum { AVERAGED_POINTS = 16 };

/* Shows the caller one run of steps, whatever the number of solves. */
static int relay(const bk_progress *step, void *context) {
    bk_mission *m = context;
    bk_progress whole = *step;
    m->work.latest_grid = step->grid;
    whole.grid += m->work.grids;
    whole.newton_iterations += m->work.newton_iterations;
    whole.seconds = MPI_Wtime() - m->work.started;
    if (m->stage) whole.stage = m->stage;
    return m->options->progress(&whole, m->options->progress_context);
}

bk_status bk_mission_try(bk_mission *m, const bk_trial *trial, bk_options options, MPI_Comm comm,
                         bk_result **out) {
    bk_problem *problem = NULL;
    *out = NULL;
    options.progress = m->options->progress ? relay : NULL;
    options.progress_context = m;
    options.bang_bang = !trial->averaged_points;
    m->on_trial = trial;
    bk_status status =
        bk_transfer_pose(&m->transfer, &m->sky, trial, &m->sketch, &problem, m->error);
    status = bk_agree(comm, status, m->error);
    if (status == BK_OK) status = bk_solve_problem(problem, &options, comm, out, m->error);
    bk_problem_destroy(&problem);
    BK_TRY(status);
    m->work.grids += m->work.latest_grid;
    m->work.newton_iterations += (*out)->newton_iterations;
    m->work.krylov_iterations += (*out)->krylov_iterations;
    m->work.interrupted |= (*out)->outcome == BK_INTERRUPTED;
    return BK_OK;
}

bk_status bk_mission_agree(bk_mission *m, bk_status status) {
    MPI_Allreduce(MPI_IN_PLACE, &m->work.interrupted, 1, MPI_C_BOOL, MPI_LOR, m->comm);
    return bk_agree(m->comm, status, m->error);
}

static bk_options coarse_options(const bk_mission *m, double nodes) {
    bk_options options = bk_options_default();
    options.nodes = (long)nodes;
    options.tolerance = fmax(bk_mission_tolerance(m), m->sketch.revolutions < 100 ? 1e-6 : 1e-5);
    options.most_steps = 75;
    options.rough = options.one_start = true;
    return options;
}

double bk_mission_density(const bk_mission *m) {
    double e = 0;
    for (int i = 0; i < BK_SKETCH_POINTS; i++)
        e = fmax(e, hypot(m->sketch.states[BK_F][i], m->sketch.states[BK_G][i]));
    /* The harmonics of 1 / (1 + e cos L) fall by this factor each. */
    const double decay = fmin(e / (1 + sqrt(fmax(1 - e * e, 0))), 0.85);
    const double needed = fmax(14, -18 / log(fmax(decay, 0.1)));
    const double spare =
        (m->transfer.eclipse || m->transfer.least_fuel ? 1024 : 512) / m->sketch.revolutions;
    return fmax(needed * (m->transfer.eclipse || m->transfer.least_fuel ? 1.5 : 1),
                fmin(spare, 128));
}

double bk_shadow_width(double nodes_a_turn) { return 0.75 * BK_TURN / nodes_a_turn; }

double bk_mission_tolerance(const bk_mission *m) {
    const bool many_switches = m->transfer.least_fuel && m->sketch.revolutions > BK_FEW_TURNS;
    return many_switches && !m->options->tolerance_given ? BK_SWITCHING_TOLERANCE
                                                         : m->options->tolerance;
}

bk_options bk_mission_options(const bk_mission *m, const bk_result *guess) {
    bk_options options = *m->options;
    options.tolerance = bk_mission_tolerance(m);
    options.guess = guess;
    options.one_start = options.close_guess = true;
    const double enough = fmax(1 << 17, 64 * bk_mission_density(m) * m->sketch.revolutions);
    if (!options.tolerance_given)
        options.most_nodes = (long)fmin(enough, (double)options.most_nodes);
    return options;
}

/* Whether the file leaves only one number of turns, so that coarse objectives need no comparing. */
static bool is_counted(const bk_mission *m) {
    return m->transfer.revolutions.low == m->transfer.revolutions.high &&
           !bk_transfer_chases(&m->transfer);
}

bk_status bk_mission_try_coarse(bk_mission *m, const bk_candidate *candidate, MPI_Comm comm,
                                bk_result **out) {
    const double turns = candidate->trial.guessed_revolutions;
    /* Neighbours get the same grid, so that they share its error. */
    const double like =
        m->sketch.revolutions * pow(1.5, round(log(turns / m->sketch.revolutions) / log(1.5)));
    bk_options options = coarse_options(m, fmax(bk_mission_density(m) * like, 65));
    options.sketchy = is_counted(m);
    if (candidate->hasty) options.most_steps /= 2;
    if (candidate->cold) return bk_mission_try(m, &candidate->trial, options, comm, out);
    /* The averaged solution, stretched to these turns, with its values on rank 0 alone. */
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    bk_result guess = *m->averaged;
    bk_result_phase phase = *guess.phases;
    bk_result_segment segment = *guess.segments;
    phase.duration = BK_TURN * turns;
    if (rank != 0) segment.values = NULL;
    guess.phases = &phase;
    guess.segments = &segment;
    options.guess = &guess;
    return bk_mission_try(m, &candidate->trial, options, comm, out);
}

/* Nodes enough for the slow turning of the node and the apse, and for the seasons. */
static double averaged_nodes(const bk_mission *m) {
    double drift = 0;
    for (int i = 0; i < BK_SKETCH_POINTS; i++)
        drift += 3 * m->transfer.body.zonal[2] *
                 pow(m->transfer.body.radius / m->sketch.states[BK_P][i], 2);
    const double seasons = m->transfer.eclipse ? bk_sketch_final(&m->sketch, BK_T) / 50 : 0;
    return fmin(25 + 6 * (fabs(drift) / BK_SKETCH_POINTS * m->sketch.revolutions + seasons), 257);
}

/* A guess need not have converged. */
static bool is_close(const bk_result *result) {
    if (bk_converged(result) || result->outcome == BK_INTERRUPTED || !result->step_count)
        return bk_converged(result);
    const bk_result_step *last = &result->steps[result->step_count - 1];
    return last->infeasibility < 2e-3 && last->optimality < 2e-2;
}

/* Ranks with different processors may differ in the last digits, so all take those of rank 0. */
static void share_average(bk_mission *m) {
    bk_result_phase *phase = m->averaged->phases;
    MPI_Bcast(&m->sketch, sizeof m->sketch / sizeof(double), MPI_DOUBLE, 0, m->comm);
    MPI_Bcast(phase->initial, BK_TRANSFER_STATES, MPI_DOUBLE, 0, m->comm);
    MPI_Bcast(phase->final, BK_TRANSFER_STATES, MPI_DOUBLE, 0, m->comm);
}

static bk_status try_average(bk_mission *m, double fineness) {
    const bk_transfer *transfer = &m->transfer;
    const double turns = m->sketch.revolutions, whole = isnan(transfer->to.fixed[BK_L]) ? 0 : 1;
    bk_trial trial = {
        .revolutions = {fmax(transfer->revolutions.low, 0), transfer->revolutions.high + whole},
        .averaged_points = AVERAGED_POINTS};
    trial.revolutions.high = fmin(trial.revolutions.high, 20 * fmax(turns, trial.revolutions.low));
    trial.revolutions.low = fmax(trial.revolutions.low, fmin(turns, trial.revolutions.high) / 20);
    trial.guessed_revolutions = fmin(fmax(turns, trial.revolutions.low), trial.revolutions.high);
    trial.shadow_width = 0.4 * BK_TURN / trial.averaged_points;
    bk_options options = coarse_options(m, fineness * averaged_nodes(m));
    options.segments = 1;
    options.tolerance = 1e-4;
    options.most_steps = 200;
    options.sketchy = is_counted(m) || turns < BK_FEW_TURNS;
    m->stage = "average";
    bk_status status = bk_mission_try(m, &trial, options, MPI_COMM_SELF, &m->averaged);
    bool usable = status == BK_OK && is_close(m->averaged) && m->averaged->segment_count == 1;
    MPI_Allreduce(MPI_IN_PLACE, &usable, 1, MPI_C_BOOL, MPI_LAND, m->comm);
    if (usable) status = bk_sketch_trace(m->averaged, &m->sketch, m->error);
    BK_TRY(bk_mission_agree(m, status));
    if (usable)
        share_average(m);
    else
        bk_result_destroy(&m->averaged);
    return BK_OK;
}

/* Precession and the seasons of eclipse make the model hard, and a long spiral needs it most. So it
 * gets a finer grid, and then a steady loss of thrust in place of the shadow. */
bk_status bk_mission_average(bk_mission *m) {
    BK_TRY(try_average(m, 1));
    if (m->averaged || m->work.interrupted || m->sketch.revolutions < BK_FEW_TURNS) return BK_OK;
    BK_TRY(try_average(m, 1.7));
    if (m->averaged || m->work.interrupted || !m->transfer.eclipse) return BK_OK;
    const bk_transfer stated = m->transfer;
    m->transfer.eclipse = false;
    m->transfer.thrust *= 0.9;
    const bk_status status = try_average(m, 1);
    m->transfer = stated;
    return status;
}
