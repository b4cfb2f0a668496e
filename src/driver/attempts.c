#include "driver/attempts.h"

#include "adapt/refine.h"
#include "adapt/sizes.h"
#include "base/memory.h"
#include "base/parameters.h"
#include "driver/guess.h"
#include "driver/report.h"
#include "driver/start.h"
#include "driver/sundman/search.h"
#include "grid/grid.h"
#include "verify/diagnose.h"

typedef struct {
    bk_start start;
    bool elastic;    /* it begins with restoration */
    double size;     /* of the mesh, against the usual */
    bool holds_time; /* its durations may not fall far below their guesses */
    bool stays;      /* it takes no step */
} attempt;

/* These follow the caller's guess and the plain starts. */
static const attempt DISTURBED[] = {
    {{BK_START_LINE, .shake = 1}, false, .size = 1},
    {{BK_START_FORWARD, .shake = 2}, true, .size = 1},
    {{BK_START_LINE, .plain = true}, false, .size = 2},
    {{BK_START_BLEND, .shake = 3}, true, .size = 2},
    {{BK_START_FORWARD, .shake = 4}, false, .size = 4},
    {{BK_START_LINE, .shake = 5}, false, .size = 4},
    {{BK_START_FORWARD, .plain = true, .shake = 6}, true, .size = 2},
};
enum { DISTURBED_COUNT = sizeof DISTURBED / sizeof *DISTURBED };

/* A failure that says what is wrong is worth more than a later one that does not. */
typedef enum { NO_RESULT, INVALID_START, FAILURE, FINDING, FINAL } worth;

typedef struct {
    bk_solver *solver;
    bk_level *level;
    bk_result **out;
    worth best;
    bool is_over;
    int attempts, infeasible, artefacts; /* the last two count those that ended so */
    double violation;                    /* the least that an infeasible attempt was left with */
    bool is_variant;                     /* this start is an earlier one with other durations */
    int witnesses;                       /* attempts that ended with that, or else unbounded */
} runner;

/* Refuses a number of nodes that cannot fit, before any time is spent on it. */
static bk_status check_room(bk_instance *in, double nodes) {
    const bk_options *options = in->options;
    const int most = bk_grid_max_degree(options->grid) + 1;
    if (options->segments &&
        (double)options->nodes / fmax(options->segments, in->model->phase_count) > most)
        return BK_FAIL(in->error, BK_ERR_INPUT,
                       "a segment of the %s grid has at most %d nodes; ask for more segments",
                       options->grid, most);
    return bk_memory_require(in->comm, fmax(bk_options_least_nodes(options), nodes),
                             bk_bytes_per_node(in), in->error);
}

static bk_status prepare(runner *r, attempt a) {
    bk_instance *in = &r->solver->instance;
    bk_level_free(r->level);
    BK_TRY(bk_instance_agree(in, !bk_start_choose(in->model, in->probes, a.start)));
    bk_model_hold_durations(in->model, a.holds_time ? BK_HELD_TIME : 0);
    BK_TRY(bk_instance_compile(in));
    return check_room(in, BK_FEWEST_NODES_A_CYCLE * in->traits.cycles);
}

static bk_status solve_from_start(runner *r, attempt a) {
    bk_instance *in = &r->solver->instance;
    a.start.shake += (DISTURBED_COUNT + 1) * r->solver->seed;
    r->is_variant = a.start.stretch != 0;
    BK_TRY(prepare(r, a));
    const bk_traits *traits = &in->traits;
    /* Nodes too few to follow many smooth cycles still sample them fairly. */
    const bool averages =
        traits->separable && traits->cycles > BK_MANY_CYCLES && !traits->oscillates;
    const bk_mesh mesh = bk_first_mesh(
        in, averages && !r->attempts && !traits->bang_bang ? BK_SAMPLING_MESH : a.size);
    BK_TRY(bk_instance_agree(in, false));
    bk_plan plan =
        bk_level_plan(in, r->level, mesh, BK_KNOTS_ANYWHERE,
                      r->solver->starts_near && !r->attempts ? BK_GUESS_BARRIER : BK_FIRST_BARRIER,
                      BK_ROUGH_BARRIER);
    plan.warm = false;
    plan.rough = averages;
    plan.elastic = a.elastic;
    plan.cautious = r->attempts > 0 || a.start.kind == BK_START_BLEND || r->solver->starts_near;
    /* The cell rule would lose the phase of many swings. */
    plan.low_order = !traits->oscillates;
    plan.shoots &= !a.stays;
    r->solver->tuning.chosen = r->solver->tuning.required = traits->oscillates;
    if (!a.start.plain) plan.worst_start = BK_WORST_START;
    if (in->model->impossible || a.stays) plan.most_steps = 0;
    return bk_level_solve_from_start(r->solver, plan, mesh, r->level);
}

/* The fine mesh of a finished result fits its own switches. Starting on it would be slow, and along
 * a chain of guesses it would only grow. Without the cell rule, a cycle needs more nodes. */
static bk_status solve_from_guess(runner *r) {
    bk_instance *in = &r->solver->instance;
    const bk_result *guess = in->options->guess;
    BK_TRY(prepare(r, (attempt){0}));
    const bk_mesh coarse = bk_first_mesh(in, in->traits.cycles > BK_FEW_CYCLES ? BK_GUESS_MESH : 1);
    BK_TRY(bk_instance_agree(in, false));
    const bool is_fine = guess->outcome == BK_SOLVED && guess->nodes > 2 * bk_mesh_nodes(coarse);
    return bk_solve_from_guess(r->solver, is_fine ? coarse : bk_mesh_of_guess(in), r->level);
}

/* Whether a cone that stands for an equality plainly does not hold as one. */
static bool is_loose(const bk_instance *in, bk_mesh mesh) {
    double loose = 0;
    for (const bk_segment *segment = mesh.segments; segment < mesh.segments + mesh.count;
         segment++) {
        const bk_stage *stage = &in->program->stages[segment->phase];
        const int slacks = bk_layout_of(stage).s;
        for (int r = stage->scalars; segment->values && r < stage->rows;
             r += stage->block->rows[r].size)
            for (int i = 0; stage->block->rows[r].tight && i <= segment->degree; i++)
                loose += bk_segment_radius(segment, slacks + r, stage->block->rows[r].size, i) <
                         BK_LOOSE_RADIUS * bk_segment_row(segment, slacks + r)[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, &loose, 1, MPI_DOUBLE, MPI_SUM, in->comm);
    return loose > BK_LOOSE_SHARE * (double)bk_mesh_nodes(mesh);
}

/* A stalled restoration is a local fact. It is evidence only if unlike starts come to the same. */
static worth weigh_violation(runner *r) {
    const double violation = r->level->verdict.violation;
    if (r->is_variant) return FAILURE;
    r->infeasible++;
    if (!(violation > 0 && isfinite(violation)) || violation > r->violation / BK_STUCK_VIOLATION)
        return FAILURE;
    if (violation < r->violation * BK_STUCK_VIOLATION) r->witnesses = 0;
    r->violation = fmin(r->violation, violation);
    return ++r->witnesses < BK_WITNESSES || r->artefacts ? FAILURE : FINDING;
}

static worth weigh(runner *r) {
    switch (r->level->iterate.ending) {
    case BK_END_CONVERGED:
    case BK_END_INTERRUPTED: return FINAL;
    case BK_END_INFEASIBLE: return weigh_violation(r);
    case BK_END_UNBOUNDED: return FINDING;
    case BK_END_INVALID: return INVALID_START;
    default: return FAILURE;
    }
}

/* Refines a first solution, and keeps what the attempt came to if that is worth more. */
static bk_status conclude(runner *r) {
    const bk_instance *in = &r->solver->instance;
    bk_level *level = r->level;
    if (level->iterate.ending == BK_END_CONVERGED &&
        !(in->model->relaxed && is_loose(in, bk_level_mesh(level)))) {
        BK_TRY(bk_refine(r->solver, level));
        /* A coarse solution that finer meshes cannot follow was an artefact of its mesh. */
        r->artefacts += bk_has_failed(level->iterate.ending);
    }
    const worth found = weigh(r);
    if (found == FINDING && level->iterate.ending == BK_END_INFEASIBLE)
        bk_verdict_infeasible(&level->verdict, r->witnesses);
    if (found > r->best) {
        bk_result_destroy(r->out);
        BK_TRY(bk_report(r->solver, level, false, r->out));
        r->best = found;
    }
    r->attempts++;
    r->is_over = found >= FINDING || in->model->impossible || r->artefacts == BK_MOST_ARTEFACTS ||
                 r->attempts == r->solver->most_attempts ||
                 !bk_fall_back(r->solver->log, BK_FALLBACK_NEXT_START);
    return BK_OK;
}

/* Solves a converged first level again, with its durations as free as the file leaves them. */
static bk_status release_time(runner *r) {
    bk_instance *in = &r->solver->instance;
    bk_plan *plan = &r->level->iterate.plan;
    bk_model_hold_durations(in->model, 0);
    BK_TRY(bk_instance_compile(in));
    plan->warm = true;
    plan->elastic = false;
    plan->first_barrier = BK_WIDE_BARRIER;
    return bk_level_solve(r->solver, BK_UNCHECKED, r->level);
}

/* Constraints that seem out of reach may only need more time. A longer guess is not enough, since
 * the first steps would shorten it again. */
static bk_status try_more_time(runner *r, attempt a) {
    const bk_model *model = r->solver->instance.model;
    for (int k = 0; k < model->phase_count; k++)
        a.holds_time |= model->blocks[k].duration_index >= 0;
    if (!a.holds_time || !bk_fall_back(r->solver->log, BK_FALLBACK_LONGER_TIME)) return BK_OK;
    for (int i = 1; !r->is_over && i <= BK_LONGER_TIMES; i++) {
        a.start.stretch = pow(BK_LONGER_TIME, i) - 1;
        BK_TRY(solve_from_start(r, a));
        if (r->level->iterate.ending != BK_END_CONVERGED) continue;
        BK_TRY(release_time(r));
        BK_TRY(conclude(r));
    }
    return BK_OK;
}

static bk_status try_start(runner *r, attempt a) {
    const int infeasible = r->infeasible;
    BK_TRY(solve_from_start(r, a));
    BK_TRY(conclude(r));
    return !r->is_over && r->infeasible && !infeasible ? try_more_time(r, a) : BK_OK;
}

/* Nodes that start within an obstacle are pushed out at both its sides, which tears the trajectory.
 * A start that crosses one is then the result, and the caller leads it round. */
static bk_status look_for_obstacle(runner *r, attempt a) {
    bk_instance *in = &r->solver->instance;
    bk_verdict *verdict = &r->level->verdict;
    a.stays = true;
    BK_TRY(solve_from_start(r, a));
    bk_segment_errors *unused =
        BK_NEW(&verdict->arena, bk_segment_errors, bk_level_mesh(r->level).count);
    BK_TRY(bk_instance_agree(in, !unused));
    BK_TRY(bk_verify_dips(in, r->level->iterate.trajectory, unused, &verdict->arena,
                          &verdict->crossing));
    r->is_over =
        verdict->crossing.distance > 0 && bk_fall_back(r->solver->log, BK_FALLBACK_WAY_ROUND);
    if (!r->is_over) verdict->crossing.distance = 0;
    if (r->is_over) bk_result_destroy(r->out);
    return r->is_over ? bk_report(r->solver, r->level, false, r->out) : BK_OK;
}

static bk_status try_each_path(runner *r, bk_sundman_search *search) {
    BK_TRY(bk_sundman_open(r->solver, search));
    while (!r->is_over) {
        bk_level_free(r->level);
        BK_TRY(bk_sundman_next(search, r->level));
        if (!r->level->iterate.trajectory) break;
        BK_TRY(conclude(r));
    }
    return BK_OK;
}

static bk_status search_among_masses(runner *r) {
    bk_sundman_search search;
    BK_TRY(prepare(r, (attempt){0}));
    const bk_status status = try_each_path(r, &search);
    bk_sundman_close(&search);
    return status;
}

bk_status bk_run_attempts(bk_solver *solver, bk_level *level, bk_result **out) {
    bk_instance *in = &solver->instance;
    runner r = {solver, level, out, .violation = INFINITY};
    if (in->options->guess) {
        BK_TRY(solve_from_guess(&r));
        BK_TRY(conclude(&r));
    }
    if (!r.is_over && in->model->blocks->tide != BK_ZERO && !solver->seed && !in->model->impossible)
        BK_TRY(search_among_masses(&r));
    bk_start_ranking ranking = {0};
    for (attempt plain = {.size = 1};
         !r.is_over && bk_start_next(in->model, in->probes, in->comm, &ranking, &plain.start);) {
        BK_TRY(try_start(&r, plain));
        if (!r.is_over && r.attempts == 1 && solver->takes_gates && !solver->starts_near &&
            in->traits.has_state_limits)
            BK_TRY(look_for_obstacle(&r, plain));
    }
    for (int i = 0; !r.is_over && i < DISTURBED_COUNT; i++) BK_TRY(try_start(&r, DISTURBED[i]));
    return BK_OK;
}
