/* Finds a first solution on a coarse mesh, from one starting point after another. */
#include "base/agree.h"
#include "base/error.h"
#include "base/memory.h"
#include "solver/checkpoint.h"
#include "solver/job.h"
#include "solver/remesh.h"
#include "solver/sizes.h"
#include "solver/smoothing.h"

/* The ways to start, in the order in which they are tried. */
static const struct {
    bk_start start;
    bool elastic;
    int size; /* of the mesh, against the usual */
} ATTEMPTS[BK_ATTEMPT_COUNT] = {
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

static const double FIRST_BARRIER = 0.1, ROUGH_BARRIER = 1e-4;

/* Refuses a number of nodes that cannot fit, before any time is spent on it. */
static bk_status check_room(bk_job *job) {
    const bk_options *options = job->options;
    const double nodes = (double)options->nodes;
    const int most = bk_grid_max_degree(options->grid) + 1;
    if (options->segments && nodes / fmax(options->segments, job->problem->phase_count) > most)
        return BK_FAIL(job->error, BK_ERR_INPUT,
                       "a segment of the %s grid has at most %d nodes; ask for more segments",
                       options->grid, most);
    return bk_memory_require(job->comm, bk_options_least_nodes(options), bk_job_bytes_per_node(job),
                             job->error);
}

/* Chooses guesses and units, compiles, and counts each phase's cycles. */
static bk_status prepare(bk_job *job, bk_start start, double **cycles) {
    const int phases = job->problem->phase_count;
    *cycles = BK_NEW(&job->arena, double, phases);
    BK_TRY(bk_job_agree(job, !bk_start_choose(job->model, job->probes, start)));
    BK_TRY(bk_job_compile(job));
    for (int k = 0; k < phases; k++) {
        /* An oscillation of the states themselves must keep its phase, which takes more nodes. */
        const double natural = bk_probe_natural_cycles(&job->probes[k]);
        job->swings |= natural > 8;
        (*cycles)[k] =
            fmin(fmax(bk_probe_cycles(&job->probes[k]), natural > 8 ? 10 * natural : 0), 1e5);
    }
    MPI_Bcast(*cycles, phases, MPI_DOUBLE, 0, job->comm);
    job->cycles = 0;
    MPI_Bcast(&job->swings, 1, MPI_C_BOOL, 0, job->comm);
    for (int k = 0; k < phases; k++) job->cycles += (*cycles)[k];
    job->objective = NAN;
    job->knotted = job->on_switches = job->keeps_knots = false;
    return check_room(job);
}

/* Turns each phase's cycles into its nodes: 6 for each cycle, or 16 while that is cheap. */
static bk_mesh first_mesh(bk_job *job, double *nodes, double size) {
    const int phases = job->problem->phase_count;
    double total = 0;
    for (int k = 0; k < phases; k++) {
        nodes[k] = size * fmax(phases > 2 ? 33 : 65, fmax(6 * nodes[k], fmin(16 * nodes[k], 512)));
        total += nodes[k];
    }
    /* A mesh a little short of the one asked for would be a wasted rung. */
    const double asked = (double)job->options->nodes;
    if (asked > 0 && total > asked / 1.5)
        for (int k = 0; k < phases; k++) nodes[k] *= asked / total;
    return bk_mesh_uniform(job->mesher, phases, nodes, job->options->segments);
}

static bk_status try_start(bk_job *job, int attempt) {
    double *cycles = NULL;
    bk_start how = ATTEMPTS[attempt].start;
    /* Constraints that seem out of reach may only need more time. */
    how.stretch = pow(5, job->times_infeasible) - 1;
    BK_TRY(prepare(job, how, &cycles));
    const bool spiral = bk_job_is_spiral(job) && !job->swings;
    /* Nodes too few to follow a smooth spiral's turns still sample them fairly. */
    const bool thin = spiral && attempt == 0 && !bk_program_has_switches(job->program);
    const bk_mesh mesh = first_mesh(job, cycles, thin ? 0.5 : ATTEMPTS[attempt].size);
    BK_TRY(bk_job_agree(job, false));
    BK_TRY(bk_memory_require(job->comm, (double)bk_mesh_nodes(mesh), bk_job_bytes_per_node(job),
                             job->error));
    bk_plan plan = bk_job_plan(job, mesh, FIRST_BARRIER, ROUGH_BARRIER);
    plan.warm = false;
    plan.rough = spiral;
    /* The cell rule of second order would lose the phase of many swings. */
    job->tuning.chosen = job->tuning.required = job->swings;
    plan.elastic = ATTEMPTS[attempt].elastic;
    if (!how.plain) plan.worst_start = attempt ? 1e12 : 1e7;
    if (job->model->impossible) plan.most_steps = 0;
    bk_trajectory *start = NULL;
    BK_TRY(bk_trajectory_create(job->program, mesh, job->comm, &start, job->error));
    bk_status status =
        bk_remesh_guess(job->model, job->program, start, job->grids, job->comm, job->error);
    if (status == BK_OK)
        status = bk_job_climb(job, &start, plan, job->swings ? BK_RUNG_PASS : BK_RUNG_SKETCH);
    bk_trajectory_destroy(&start);
    return status;
}

/* Finishes a checkpoint's grid if that was the first. The ladder finishes any later one. */
static bk_status resume(bk_job *job, bk_trajectory **start) {
    const bk_options *options = job->options;
    job->knotted = bk_checkpoint_state(options, "knotted") == 1;
    job->on_switches =
        bk_checkpoint_state(options, "on_switches") == 1 && bk_settle_applies(job->program);
    if (bk_checkpoint_state(options, "first_grid") == 1) {
        const bk_plan plan =
            bk_job_plan(job, (*start)->mesh, bk_checkpoint_barrier(job), ROUGH_BARRIER);
        return bk_job_climb(job, start, plan, BK_RUNG_SKETCH);
    }
    job->trajectory = *start;
    *start = NULL;
    job->objective = bk_checkpoint_state(options, "objective_before");
    job->sketched = !isfinite(job->objective);
    if (job->sketched)
        job->objective = (job->problem->maximize ? -1 : 1) * options->guess->objective;
    job->ending = BK_END_CONVERGED;
    return BK_OK;
}

static bk_status climb_from_guess(bk_job *job, bk_mesh mesh) {
    BK_TRY(bk_job_agree(job, false));
    bk_trajectory *start = NULL;
    bk_status status = bk_job_adopt_guess(job, mesh, &start);
    const double first = 10 * ROUGH_BARRIER;
    const bk_plan plan = bk_job_plan(job, mesh, first, ROUGH_BARRIER);
    if (status == BK_OK && job->resuming)
        status = resume(job, &start);
    else if (status == BK_OK)
        status = bk_job_climb(job, &start, plan, BK_RUNG_PASS);
    bk_trajectory_destroy(&start);
    return status;
}

static bk_status try_guess(bk_job *job) {
    const bk_options *options = job->options;
    const bk_result *guess = options->guess;
    if (guess->phase_count != job->problem->phase_count)
        return BK_FAIL_AT(job->error, job->problem->file, 0,
                          "the problem has %d phases, but the guess has %d",
                          job->problem->phase_count, guess->phase_count);
    double *cycles = NULL;
    BK_TRY(prepare(job, (bk_start){0}, &cycles));
    /* The fine mesh of a finished result fits its own switches. Starting on it would be slow, and
     * along a chain of guesses it would only grow. Without the cell rule, a cycle needs more nodes.
     */
    const bk_mesh coarse = first_mesh(job, cycles, job->cycles > 3 ? 3 : 1);
    BK_TRY(bk_job_agree(job, false));
    if (guess->outcome == BK_SOLVED && guess->nodes > 2 * bk_mesh_nodes(coarse)) {
        BK_TRY(climb_from_guess(job, coarse));
        if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED) return BK_OK;
        BK_TRY(prepare(job, (bk_start){0}, &cycles));
    }
    bk_mesh mesh = {guess->segment_count, guess->segments};
    const bool as_asked = options->nodes && options->nodes < guess->nodes;
    job->resuming = bk_checkpoint_resumes(job);
    if (((options->nodes || options->segments) && !job->resuming) || mesh.count < job->mesher.ranks)
        mesh = bk_job_uniform_like(job, mesh, (double)(as_asked ? options->nodes : guess->nodes));
    else
        mesh = bk_mesh_refine(job->mesher, mesh, NULL, NULL, BK_GROW_NONE);
    return climb_from_guess(job, mesh);
}

static bk_status try_attempt(bk_job *job, int attempt) {
    return attempt < 0 ? try_guess(job) : try_start(job, attempt);
}

/* Dynamics that go round a few times have an optimum for each count of turns, and an iteration
 * that had to be restored may have strayed to a worse one. So other starts get their say. */
static bk_status take_best(bk_job *job, int attempt) {
    int best = attempt, last = attempt;
    double least = job->objective;
    for (int other = attempt < 2 ? 2 : attempt + 1;
         other < BK_ATTEMPT_COUNT && ATTEMPTS[other].size == 1; other++) {
        BK_TRY(try_start(job, last = other));
        if (job->ending == BK_END_INTERRUPTED) return BK_OK;
        if (job->ending != BK_END_CONVERGED || job->objective > least + 1e-4 * fabs(least))
            continue;
        least = fmin(least, job->objective);
        best = other;
    }
    return best == last ? BK_OK : try_start(job, best);
}

/* A failure that says what is wrong is worth more than a later one that does not. */
static int telling(bk_ending ending) {
    return ending == BK_END_INFEASIBLE || ending == BK_END_UNBOUNDED ? 2 : ending != BK_END_INVALID;
}

bk_status bk_job_find_first(bk_job *job, int *attempt) {
    const bool once = job->model->impossible != NULL;
    const int end = once ? *attempt + 1 : BK_ATTEMPT_COUNT;
    int best = *attempt, best_telling = -1;
    for (int verdicts = 0; *attempt < end && verdicts < 4; ++*attempt) {
        BK_TRY(try_attempt(job, *attempt));
        if (job->ending == BK_END_INTERRUPTED) return BK_OK;
        if (job->ending == BK_END_CONVERGED) {
            const bool turns = job->cycles > 3 && job->cycles <= BK_MANY_CYCLES;
            return turns && job->restored && !once && *attempt >= 0 ? take_best(job, *attempt)
                                                                    : BK_OK;
        }
        verdicts += telling(job->ending) == 2;
        job->times_infeasible += job->ending == BK_END_INFEASIBLE;
        if (telling(job->ending) <= best_telling) continue;
        best = *attempt;
        best_telling = telling(job->ending);
    }
    job->times_infeasible = 0;
    return best_telling > telling(job->ending) ? try_attempt(job, best) : BK_OK;
}
