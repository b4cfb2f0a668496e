#include "driver/attempts.h"

#include "adapt/refine.h"
#include "adapt/sizes.h"
#include "base/memory.h"
#include "base/parameters.h"
#include "driver/guess.h"
#include "driver/report.h"
#include "driver/start.h"
#include "grid/grid.h"
#include "transcription/remesh.h"

typedef struct {
    bk_start start;
    bool elastic;
    double size; /* of the mesh, against the usual */
} attempt;

/* In the order in which they are tried, after the caller's guess. */
static const attempt ATTEMPTS[] = {
    {{0}, false, 1},
    {{.simulate = true}, false, 1},
    {{0}, true, 1},
    {{.simulate = true, .shake = 1}, true, 1},
    {{.plain = true}, false, 2},
    {{.shake = 2}, true, 2},
    {{.simulate = true, .shake = 3}, false, 4},
    {{.shake = 4}, false, 4},
    {{.simulate = true, .plain = true, .shake = 5}, true, 2},
};
enum { GUESS = -1, ATTEMPT_COUNT = sizeof ATTEMPTS / sizeof *ATTEMPTS };

typedef struct {
    bk_solver *solver;
    bk_level *level;
    int infeasible, findings, artefacts; /* counts of the attempts that ended so */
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

static bk_status prepare(runner *r, bk_start start) {
    bk_instance *in = &r->solver->instance;
    bk_level_free(r->level);
    BK_TRY(bk_instance_agree(in, !bk_start_choose(in->model, in->probes, start)));
    BK_TRY(bk_instance_compile(in));
    return check_room(in, BK_FEWEST_NODES_A_CYCLE * in->traits.cycles);
}

static bk_status solve_from_start(runner *r, int index) {
    bk_instance *in = &r->solver->instance;
    bk_iterate *iterate = &r->level->iterate;
    attempt a = ATTEMPTS[index];
    /* Constraints that seem out of reach may only need more time. */
    if (r->infeasible && bk_fall_back(r->solver->log, BK_FALLBACK_LONGER_TIME))
        a.start.stretch = pow(BK_LONGER_TIME, r->infeasible) - 1;
    BK_TRY(prepare(r, a.start));
    const bk_traits *traits = &in->traits;
    /* Nodes too few to follow many smooth cycles still sample them fairly. */
    const bool averages =
        traits->separable && traits->cycles > BK_MANY_CYCLES && !traits->oscillates;
    const bk_mesh mesh =
        bk_first_mesh(in, averages && index == 0 && !traits->bang_bang ? BK_SAMPLING_MESH : a.size);
    BK_TRY(bk_instance_agree(in, false));
    bk_plan plan =
        bk_level_plan(in, r->level, mesh, BK_KNOTS_ANYWHERE, BK_FIRST_BARRIER, BK_ROUGH_BARRIER);
    plan.warm = false;
    plan.rough = averages;
    plan.elastic = a.elastic;
    /* The cell rule would lose the phase of many swings. */
    plan.low_order = !traits->oscillates;
    r->solver->tuning.chosen = r->solver->tuning.required = traits->oscillates;
    if (!a.start.plain) plan.worst_start = index ? BK_WORST_START : BK_WORST_FIRST_START;
    if (in->model->impossible) plan.most_steps = 0;
    iterate->plan = plan;
    BK_TRY(bk_trajectory_create(in->program, mesh, in->comm, &iterate->trajectory, in->error));
    BK_TRY(bk_remesh_guess(in->model, in->program, iterate->trajectory, in->grids, in->comm,
                           in->error));
    return bk_level_solve(r->solver, BK_UNCHECKED, r->level);
}

/* The fine mesh of a finished result fits its own switches. Starting on it would be slow, and along
 * a chain of guesses it would only grow. Without the cell rule, a cycle needs more nodes. */
static bk_status solve_from_guess(runner *r) {
    bk_instance *in = &r->solver->instance;
    const bk_result *guess = in->options->guess;
    if (guess->phase_count != in->problem->phase_count)
        return BK_FAIL_AT(in->error, in->problem->file, 0,
                          "the problem has %d phases, but the guess has %d",
                          in->problem->phase_count, guess->phase_count);
    BK_TRY(prepare(r, (bk_start){0}));
    const bk_mesh coarse = bk_first_mesh(in, in->traits.cycles > BK_FEW_CYCLES ? BK_GUESS_MESH : 1);
    BK_TRY(bk_instance_agree(in, false));
    if (guess->outcome == BK_SOLVED && guess->nodes > 2 * bk_mesh_nodes(coarse)) {
        BK_TRY(bk_solve_from_guess(r->solver, coarse, r->level));
        if (!bk_has_failed(r->level->iterate.ending) ||
            !bk_fall_back(r->solver->log, BK_FALLBACK_OWN_MESH))
            return BK_OK;
        BK_TRY(prepare(r, (bk_start){0}));
    }
    return bk_solve_from_guess(r->solver, bk_mesh_of_guess(in), r->level);
}

/* Dynamics that go round a few times have an optimum for each count of turns, and an iteration
 * that had to be restored may have strayed to a worse one. So other starts get their say. */
static bk_status take_best(runner *r, int index) {
    const bk_iterate *iterate = &r->level->iterate;
    int best = index, last = index;
    double least = iterate->objective;
    for (int other = index < 2 ? 2 : index + 1; other < ATTEMPT_COUNT && ATTEMPTS[other].size == 1;
         other++) {
        BK_TRY(solve_from_start(r, last = other));
        if (iterate->ending == BK_END_INTERRUPTED) return BK_OK;
        if (iterate->ending != BK_END_CONVERGED || iterate->objective > least + 1e-4 * fabs(least))
            continue;
        least = fmin(least, iterate->objective);
        best = other;
    }
    return best == last ? BK_OK : solve_from_start(r, best);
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

/* A start, a first solution, and its refinement. */
static bk_status run_attempt(runner *r, int index) {
    const bk_instance *in = &r->solver->instance;
    const bk_iterate *iterate = &r->level->iterate;
    BK_TRY(index == GUESS ? solve_from_guess(r) : solve_from_start(r, index));
    if (iterate->ending == BK_END_CONVERGED && iterate->restored && index != GUESS &&
        in->traits.cycles > BK_FEW_CYCLES && in->traits.cycles <= BK_MANY_CYCLES &&
        bk_fall_back(r->solver->log, BK_FALLBACK_SECOND_OPINION))
        BK_TRY(take_best(r, index));
    r->infeasible += iterate->ending == BK_END_INFEASIBLE;
    if (iterate->ending != BK_END_CONVERGED ||
        (in->model->relaxed && is_loose(in, bk_level_mesh(r->level))))
        return BK_OK;
    BK_TRY(bk_refine(r->solver, r->level));
    /* A coarse solution that finer meshes cannot follow was an artefact of its mesh. */
    r->artefacts += bk_has_failed(iterate->ending);
    return BK_OK;
}

/* A failure that says what is wrong is worth more than a later one that does not. */
typedef enum { NO_RESULT, INVALID_START, FAILURE, FINDING, FINAL } worth;

static worth worth_of(bk_ending ending) {
    if (!bk_has_failed(ending)) return FINAL;
    if (ending == BK_END_INFEASIBLE || ending == BK_END_UNBOUNDED) return FINDING;
    return ending == BK_END_INVALID ? INVALID_START : FAILURE;
}

bk_status bk_run_attempts(bk_solver *solver, bk_level *level, bk_result **out) {
    runner r = {solver, .level = level};
    worth best = NO_RESULT;
    for (int index = solver->instance.options->guess ? GUESS : 0; index < ATTEMPT_COUNT; index++) {
        BK_TRY(run_attempt(&r, index));
        const worth found = worth_of(level->iterate.ending);
        if (found > best) {
            bk_result_destroy(out);
            BK_TRY(bk_report(solver, level, false, out));
            best = found;
        }
        r.findings += found == FINDING;
        if (found == FINAL || solver->instance.model->impossible ||
            r.findings == BK_MOST_FINDINGS || r.artefacts >= BK_MOST_ARTEFACTS ||
            !bk_fall_back(solver->log, BK_FALLBACK_NEXT_START))
            break;
    }
    return BK_OK;
}
