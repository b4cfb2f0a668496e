#include "driver/solve.h"

#include "base/parameters.h"
#include "driver/attempts.h"
#include "driver/checkpoint.h"
#include "driver/continuation.h"
#include "driver/resume.h"
#include "driver/start.h"

static bk_status solve_formulation(bk_solver *solver, bk_formulation formulation, bk_level *level,
                                   bk_result **out) {
    bk_instance_close(&solver->instance);
    BK_TRY(bk_instance_open(&solver->instance, formulation));
    return bk_run_attempts(solver, level, out);
}

/* Spheres are tried as cones first, and as they stand if the answer does not lie on them. */
static bk_status solve_to_horizon(bk_solver *solver, double horizon, bk_level *level,
                                  bk_result **out) {
    const bk_instance *in = &solver->instance;
    const bool relaxes = bk_checkpoint_state(in->options, "relaxed") != 0;
    BK_TRY(
        solve_formulation(solver, (bk_formulation){horizon, .relax_spheres = relaxes}, level, out));
    const bool is_off =
        (*out)->outcome == BK_NOT_CONVERGED ||
        (*out)->checks.path_violation > BK_DEFECT_LIMIT * sqrt(in->options->tolerance);
    if (!in->model->relaxed || !is_off || !bk_fall_back(solver->log, BK_FALLBACK_EXACT_SPHERE))
        return BK_OK;
    return solve_formulation(solver, (bk_formulation){.horizon = horizon}, level, out);
}

/* A few times the shortest time in which a state of an endless phase changes by its own size. */
static bk_status first_horizon(bk_instance *in, double *horizon) {
    BK_TRY(bk_instance_open(in, (bk_formulation){.horizon = 1}));
    BK_TRY(bk_instance_agree(in, !bk_start_choose(in->model, in->probes, (bk_start){0})));
    *horizon = INFINITY;
    for (int k = 0; k < in->problem->phase_count; k++)
        if (bk_phase_endless(&in->problem->phases[k]))
            *horizon = fmin(*horizon, BK_FIRST_HORIZON * bk_probe_time_scale(&in->probes[k]));
    if (!isfinite(*horizon)) *horizon = 1;
    MPI_Bcast(horizon, 1, MPI_DOUBLE, 0, in->comm);
    return BK_OK;
}

typedef struct {
    bk_continuation length;
    bk_result *solved;         /* on the longest horizon so far */
    double factor, difference; /* of the lengths and the objectives, from the horizon before that */
    double change;             /* what its objective may yet change by */
} horizon;

static double difference_of(const bk_instance *in, const bk_result *shorter,
                            const bk_result *longer) {
    return fabs(longer->objective - shorter->objective) / in->model->objective_unit /
           bk_objective_scale(in, longer->objective);
}

/* Twice what is left of an error that falls as this power of the horizon. */
static double change_left(double difference, double factor, double power) {
    return 2 * difference / (pow(factor, power) - 1);
}

/* A horizon that is too long to be solved is brought nearer. */
static bk_status lengthen(bk_solver *solver, horizon *h, bk_level *level, bk_result **out) {
    const double first = h->length.value;
    bk_continuation_step step = BK_STEP_TAKEN;
    do {
        BK_TRY(solve_to_horizon(solver, h->length.value, level, out));
        const bk_outcome outcome = (*out)->outcome;
        /* A final state may be out of reach of a short horizon. */
        const bool is_short = !h->solved && outcome == BK_INFEASIBLE &&
                              h->length.value < BK_SHORT_HORIZON * first &&
                              bk_fall_back(solver->log, BK_FALLBACK_LONGER_HORIZON);
        step = is_short || outcome <= BK_UNVERIFIED ? BK_STEP_TAKEN : BK_STEP_FAILED;
        if (outcome == BK_INTERRUPTED ||
            (outcome == BK_UNVERIFIED && h->solved && h->solved->outcome == BK_UNVERIFIED) ||
            level->verdict.crossing.distance > 0 || (step == BK_STEP_FAILED && !h->solved)) {
            bk_result_destroy(&h->solved);
            return BK_OK;
        }
        if (outcome == BK_UNVERIFIED && h->solved) step = BK_STEP_FAILED;
        if (step == BK_STEP_FAILED || is_short) continue;
        if (h->solved) {
            h->factor = h->length.value / h->length.reached;
            h->difference = difference_of(&solver->instance, h->solved, *out);
            h->change = change_left(h->difference, h->factor, 1);
        }
        bk_result_destroy(&h->solved);
        h->solved = *out;
        *out = NULL;
        solver->most_attempts = BK_ARC_ATTEMPTS;
    } while (!(h->change <= solver->instance.options->tolerance) &&
             bk_continuation_next(&h->length, step));
    return BK_OK;
}

/* The change since a far shorter horizon is mostly that one's error. With a near one too, the two
 * differences show the power. */
static bk_status look_back(bk_solver *solver, horizon *h, bk_level *level, bk_result **out) {
    const double factor = BK_LEAST_HORIZON_GROWTH;
    BK_TRY(solve_to_horizon(solver, h->length.reached / factor, level, out));
    if ((*out)->outcome > BK_UNVERIFIED) return BK_OK;
    const double difference =
        difference_of(&solver->instance, *out, h->solved) + (*out)->error_estimate;
    int power = 1;
    while (power < BK_STEEPEST_TAIL && change_left(h->difference, h->factor, power + 1) >=
                                           change_left(difference, factor, power + 1))
        power++;
    h->change = fmin(h->change, change_left(difference, factor, power));
    return BK_OK;
}

/* The horizon grows until the objective no longer feels it. */
static bk_status solve_endless(bk_solver *solver, bk_level *level, bk_result **out) {
    bk_instance *in = &solver->instance;
    horizon h = {{.factor = BK_HORIZON_GROWTH, .least_factor = BK_LEAST_HORIZON_GROWTH},
                 .factor = BK_HORIZON_GROWTH,
                 .change = INFINITY};
    BK_TRY(first_horizon(in, &h.length.value));
    h.length.goal = BK_LONGEST_HORIZON * h.length.value;
    bk_status status = lengthen(solver, &h, level, out);
    if (status == BK_OK && h.solved && !(h.change <= in->options->tolerance) &&
        h.length.reached < h.length.goal)
        status = look_back(solver, &h, level, out);
    if (!h.solved) return status;
    bk_result_destroy(out);
    *out = h.solved;
    h.solved->error_estimate = fmax(h.solved->error_estimate, h.change);
    if (h.change <= in->options->tolerance) return status;
    const bool has_no_limit = h.length.reached == h.length.goal;
    bk_error cause;
    bk_error_format_at(&cause, in->problem->file, in->problem->objective_line,
                       "%s: at %g it still changes by %.2g",
                       has_no_limit ? "the objective has no limit as the horizon grows"
                                    : "no longer horizon could be solved for the objective",
                       h.length.reached, h.change);
    h.solved->outcome = has_no_limit ? BK_NOT_CONVERGED : BK_UNVERIFIED;
    h.solved->message = bk_arena_format(&h.solved->arena, "%s", cause.message);
    return status;
}

bk_status bk_solver_run(bk_solver *solver, bk_level *level, bk_result **out) {
    const bk_problem *problem = solver->instance.problem;
    bool endless = false;
    for (int k = 0; k < problem->phase_count; k++) endless |= bk_phase_endless(&problem->phases[k]);
    BK_TRY(endless ? solve_endless(solver, level, out) : solve_to_horizon(solver, 1, level, out));
    bk_log_report(solver->log, *out);
    return bk_instance_agree(&solver->instance, (*out)->arena.failed);
}
