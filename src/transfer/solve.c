#include "transfer/solve.h"

#include "base/agree.h"
#include "base/error.h"
#include "model/problem.h"
#include "transfer/ends.h"
#include "transfer/flybys/solve.h"
#include "transfer/run.h"
#include "transfer/window.h"

static bk_status watch(void *context, const bk_extremal *iterate, const bk_descent_state *state,
                       bool *drop) {
    bk_run *run = context;
    bk_log *log = run->log;
    log->grid += state->steps == 0;
    log->nodes = iterate->nodes;
    log->objective_factor = bk_transfer_objective_unit(&run->model);
    bk_log_step(log, (bk_progress){.stage = run->search.stage,
                                   .trying = run->search.trying,
                                   .krylov_iterations = state->krylov_iterations,
                                   .objective = state->standing.arrival.objective,
                                   .infeasibility = state->infeasibility,
                                   .optimality = state->decrease,
                                   .barrier = run->adapter.flow.resolution.barrier,
                                   .step = state->length});
    *drop = log->interrupted || bk_search_gives_up(&run->search, iterate, state);
    BK_TRY(bk_run_offer_checkpoint(run, iterate, state, log->interrupted || state->steps == 0));
    log->step_started = MPI_Wtime();
    return BK_OK;
}

static bk_transfer posed(const bk_transfer *stated, bk_aim aim) {
    bk_transfer t = *stated;
    t.least_fuel = aim == BK_THRIFTIEST;
    if (aim == BK_FASTEST_ON_RATION) return t;
    t.dry_mass = 0;
    if (aim == BK_THRIFTIEST) {
        if (stated->least_fuel) return t;
        t.duration.high = t.duration.low;
        bk_transfer_complete(&t);
        return t;
    }
    t.duration = (bk_interval){0, INFINITY};
    if (aim == BK_FASTEST_OF_ALL) t.revolutions = t.duration;
    if (stated->duration.low == stated->duration.high) bk_transfer_complete(&t);
    return t;
}

/* The caller may ask for more arcs than the tolerance needs. */
static bk_status meet_size(bk_run *run) {
    const bk_options *options = run->options;
    bk_solution *s = &run->solution;
    const double arcs = fmax(ceil((double)options->nodes / BK_ARC_NODES), options->segments);
    if (!bk_solution_converged(s) || (double)s->extremal.nodes >= arcs * BK_ARC_NODES) return BK_OK;
    const double tolerance = bk_transfer_tolerance(&run->model.transfer, options);
    s->resolution.longest = 0.999 * bk_extremal_span(&s->extremal) / arcs;
    s->extremal.flown = false;
    BK_TRY(bk_adapt_descend(&run->adapter, tolerance, s));
    return bk_search_sharpen(&run->search, tolerance, s);
}

/* Drag that beats the engine all round the first orbit brings any craft down. */
static bool must_fall(const bk_transfer *t) {
    return t->falloff == 0 && !t->thruster.count &&
           bk_drag_on(t, t->from.nominal).least > t->thrust &&
           bk_semi_major_axis(t->to.nominal) >= bk_semi_major_axis(t->from.nominal);
}

static bk_status fly(bk_run *run, bk_aim aim, bk_result **out) {
    const bk_transfer transfer = posed(run->problem->transfer, aim);
    run->aim = aim;
    run->search =
        (bk_search){&run->model, &run->adapter, .to_beat = INFINITY, .most_multiplier = INFINITY};
    run->solution.extremal.flown = false;
    bk_arena_free(&run->model.arena);
    bk_flow_free(&run->adapter.flow);
    bk_status status = bk_flow_create(&run->model.system, &run->adapter.flow, run->error);
    if (!bk_transfer_model_create(&transfer, &run->model)) status = BK_FAIL_MEMORY(run->error);
    BK_TRY(bk_agree(run->log->comm, status, run->error));
    BK_TRY(bk_run_resume(run));
    if (!bk_solution_converged(&run->solution) && !run->log->interrupted && !must_fall(&transfer))
        BK_TRY(bk_search_turns(&run->search, &run->solution));
    if (!run->log->interrupted)
        BK_TRY(bk_search_sharpen(&run->search, bk_transfer_tolerance(&transfer, run->options),
                                 &run->solution));
    if (!run->log->interrupted && aim != BK_FASTEST_OF_ALL) BK_TRY(meet_size(run));
    bk_result_destroy(out);
    return bk_run_report(run, &run->solution, !run->log->interrupted, out);
}

static bool flies(const bk_result *result) { return result->outcome <= BK_UNVERIFIED; }
static double days_of(const bk_result *result) { return result->phases->final[BK_T]; }

/* Each of these marks a flight that needs more than the file allows, and says so. */
static bool lacks_propellant(const bk_transfer *t, const char *kind, bk_result *result) {
    const double mass = result->phases[result->phase_count - 1].final[BK_M];
    if (!flies(result) || mass >= t->dry_mass) return false;
    result->outcome = BK_INFEASIBLE;
    result->message = bk_arena_format(&result->arena,
                                      "transfer.spacecraft: too little propellant: the craft has "
                                      "%.6g kg above its dry_mass, and the %s transfer found uses "
                                      "%.6g kg",
                                      t->mass - t->dry_mass, kind, t->mass - mass);
    return true;
}

static bool lacks_time(const bk_transfer *t, bk_result *result) {
    if (!flies(result) || days_of(result) <= t->duration.high / BK_DAY) return false;
    result->outcome = BK_INFEASIBLE;
    result->message =
        bk_arena_format(&result->arena,
                        "transfer.duration: too little time: it allows %.6g days, and "
                        "the fastest transfer found takes %.6g",
                        t->duration.high / BK_DAY, days_of(result));
    return true;
}

static bool lacks_turns(const bk_transfer *t, bk_result *result) {
    const double turns = result->phases->duration / BK_TURN;
    const bool whole = t->to.kind == BK_MOVING || bk_transfer_is_anchored(t);
    if (!flies(result) || (whole ? floor(turns) : turns) <= t->revolutions.high) return false;
    result->outcome = BK_INFEASIBLE;
    result->message = bk_arena_format(&result->arena,
                                      "transfer.revolutions: too few: no transfer was found within "
                                      "%.6g, and the fastest one takes %.6g",
                                      t->revolutions.high, turns);
    return true;
}

static bool lacks_thrust(const bk_transfer *t, bk_result *result) {
    const double drag = bk_drag_on(t, t->from.nominal).mean;
    if (result->outcome != BK_NOT_CONVERGED || !(drag > t->thrust)) return false;
    result->outcome = BK_INFEASIBLE;
    result->message =
        bk_arena_format(&result->arena,
                        "transfer.spacecraft: drag beats the engine: on the first orbit "
                        "it averages %.4g N, and the thrust is %.4g N",
                        1e3 * drag, 1e3 * t->thrust);
    return true;
}

/* Where no flight was found, the fastest of all may show that a limit is the cause. */
static bk_status explain(bk_run *run, bk_result **out) {
    const bk_transfer *t = run->problem->transfer, lifted = posed(t, BK_FASTEST_OF_ALL);
    const bool limited =
        isfinite(t->revolutions.high) || (run->aim != BK_FASTEST && isfinite(t->duration.high));
    if ((*out)->outcome != BK_NOT_CONVERGED || !limited ||
        bk_rough_size_of(&lifted).revolutions > BK_MOST_REVOLUTIONS)
        return BK_OK;
    bk_result *fastest = NULL;
    BK_TRY(fly(run, BK_FASTEST_OF_ALL, &fastest));
    const bool tells = run->log->interrupted || lacks_time(t, fastest) || lacks_turns(t, fastest);
    bk_result_destroy(tells ? out : &fastest);
    if (tells) *out = fastest;
    return BK_OK;
}

/* A flight that must last longer than it needs has no fastest form, so it takes the thriftiest. */
static bk_status solve_least_time(bk_run *run, bk_result **out) {
    const bk_transfer *t = run->problem->transfer;
    BK_TRY(fly(run, BK_FASTEST, out));
    if (lacks_time(t, *out)) return BK_OK;
    if (flies(*out) && days_of(*out) < t->duration.low / BK_DAY)
        BK_TRY(fly(run, BK_THRIFTIEST, out));
    if (!lacks_propellant(t, "fastest", *out)) return BK_OK;
    bk_result *slower = NULL;
    BK_TRY(fly(run, BK_FASTEST_ON_RATION, &slower));
    const bool tells = slower->outcome != BK_NOT_CONVERGED;
    bk_result_destroy(tells ? out : &slower);
    if (tells) *out = slower;
    return BK_OK;
}

static bk_status solve(bk_run *run, bk_result **out) {
    const bk_transfer *t = run->problem->transfer;
    if (t->least_fuel) {
        BK_TRY(fly(run, BK_THRIFTIEST, out));
        lacks_propellant(t, "thriftiest", *out);
    } else {
        BK_TRY(solve_least_time(run, out));
    }
    if (!lacks_thrust(t, *out)) BK_TRY(explain(run, out));
    bk_log_report(run->log, *out);
    return bk_agree(run->log->comm, (*out)->arena.failed ? BK_FAIL_MEMORY(run->error) : BK_OK,
                    run->error);
}

static bk_status solve_direct(const bk_problem *problem, bk_log *log, bk_result **out,
                              bk_error *error) {
    const bk_options *options = log->options;
    bk_run run = {problem,
                  options,
                  error,
                  log,
                  .adapter = {.log = log, .watch = watch, .context = &run, .error = error},
                  .solution.extremal.comm = log->comm};
    log->step_started = MPI_Wtime();
    const bk_status status = solve(&run, out);
    bk_extremal_free(&run.solution.extremal);
    bk_flow_free(&run.adapter.flow);
    bk_arena_free(&run.model.arena);
    return status;
}

bk_status bk_solve_transfer(const bk_problem *problem, bk_log *log, bk_result **out,
                            bk_error *error) {
    const bk_result *guess = log->options->guess;
    if (guess && !guess->transfer.count)
        return BK_FAIL(error, BK_ERR_INPUT,
                       "the guess of a transfer must be the result of a transfer");
    if (problem->transfer->flyby_count) {
        BK_TRY(bk_solve_flybys(problem, log, out, error));
        lacks_propellant(problem->transfer, "thriftiest", *out);
        return BK_OK;
    }
    if (bk_transfer_waits(problem->transfer))
        return bk_solve_window(problem, solve_direct, log, out, error);
    return solve_direct(problem, log, out, error);
}
