/* From a first guess on a coarse mesh to a verified solution on a fine one. */
#include "base/agree.h"
#include "base/error.h"
#include "solver/job.h"
#include "solver/remesh.h"
#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_NODES = 65,
    NODES_A_CYCLE = 6,
    MOST_RUNGS = 40,
    LARGE = 1500,
    MOST_KNOTS = 64,
    MANY_CYCLES = 24
};

/* The ways to start, in the order in which they are tried. */
static const struct {
    bk_start start;
    bool elastic;
    int size;
} ATTEMPTS[] = {
    {{false, 0}, false, 1}, {{true, 0}, false, 1}, {{false, 0}, true, 2},  {{true, 1}, true, 2},
    {{false, 2}, true, 1},  {{true, 3}, true, 4},  {{false, 4}, false, 4}, {{true, 5}, true, 1},
};

static double last_barrier(const bk_job *job) {
    return fmin(fmax(0.02 * job->options->tolerance * bk_job_yardstick(job), 2e-13), 1e-6);
}

/* A mesh of equal segments with this many nodes, shared as the phases of `like` share theirs. */
static bk_mesh uniform_like(bk_job *job, bk_mesh like, double nodes) {
    double *shares = BK_NEW(&job->arena, double, job->problem->phase_count);
    if (!shares) return (bk_mesh){0};
    const double factor = nodes / (double)bk_mesh_nodes(like);
    for (int k = 0; k < like.count; k++)
        shares[like.segments[k].phase] += factor * (like.segments[k].degree + 1);
    return bk_mesh_uniform(job->mesher, job->problem->phase_count, shares, job->options->segments);
}

static void count_cycles(bk_job *job, double *cycles) {
    const int phases = job->problem->phase_count;
    for (int k = 0; k < phases; k++) cycles[k] = fmin(bk_start_cycles(&job->probes[k]), 1e5);
    MPI_Bcast(cycles, phases, MPI_DOUBLE, 0, job->comm);
    job->cycles = 0;
    for (int k = 0; k < phases; k++) job->cycles += cycles[k];
}

static bk_mesh first_mesh(bk_job *job, int size) {
    const int phases = job->problem->phase_count;
    double *nodes = BK_NEW(&job->arena, double, phases), total = 0;
    if (bk_job_agree(job, false) != BK_OK) return (bk_mesh){0};
    count_cycles(job, nodes);
    for (int k = 0; k < phases; k++)
        nodes[k] = size * fmax(phases > 2 ? FIRST_NODES / 2 + 1 : FIRST_NODES,
                               fmax(NODES_A_CYCLE * nodes[k], fmin(16 * nodes[k], 512)));
    for (int k = 0; k < phases; k++) total += nodes[k];
    /* A mesh a little short of the one asked for would be a wasted rung. */
    const double asked = (double)job->options->nodes;
    for (int k = 0; k < phases && asked > 0 && (total > asked / 1.5 || job->options->rough); k++)
        nodes[k] *= asked / total;
    return bk_mesh_uniform(job->mesher, phases, nodes, job->options->segments);
}

static bool has_cones(const bk_program *program) {
    for (int k = 0; k + 1 < program->count; k++)
        if (program->stages[k].rows > program->stages[k].scalars) return true;
    return false;
}

static bk_plan plan_for(const bk_job *job, bk_mesh mesh, bool warm, double first, double last) {
    const bool large = bk_mesh_nodes(mesh) > LARGE;

    return (bk_plan){.warm = warm,
                     .first_barrier = fmax(first, last),
                     .last_barrier = last,
                     .worst_start = INFINITY,
                     .settle = job->cycles > MANY_CYCLES || has_cones(job->program),
                     .most_steps = large ? 150 : 300};
}

/* Refuses a number of nodes that cannot fit, before any time is spent on it. */
static bk_status check_room(bk_job *job) {
    const double nodes = (double)job->options->nodes,
                 bytes = nodes * bk_job_bytes_per_node(job) / job->mesher.ranks;
    const int segments = job->options->segments;
    bk_status status = BK_OK;
    if (bytes > bk_machine_bytes())
        status = BK_FAIL(job->error, BK_ERR_INPUT,
                         "%ld nodes need about %.0f GB on each rank, and this machine has %.0f GB; "
                         "use fewer nodes or more machines",
                         job->options->nodes, bytes / 1e9, bk_machine_bytes() / 1e9);
    else if (segments && nodes / fmax(segments, job->problem->phase_count) >
                             bk_grid_max_degree(job->options->grid) + 1)
        status = BK_FAIL(job->error, BK_ERR_INPUT,
                         "a segment of the %s grid has at most %d nodes; ask for more segments",
                         job->options->grid, bk_grid_max_degree(job->options->grid) + 1);
    return bk_agree(job->comm, status, job->error);
}

static bk_status try_start(bk_job *job, int attempt) {
    BK_TRY(bk_job_agree(job, !bk_start_choose(job->model, job->probes, ATTEMPTS[attempt].start)));
    BK_TRY(bk_job_compile(job));
    BK_TRY(check_room(job));
    if (getenv("DBG"))
        for (int k = 0; k < job->model->phase_count; k++) {
            for (int v = 0; v < bk_block_width(&job->model->blocks[k]); v++) {
                bk_unknown *u = bk_block_variable(job->model, &job->model->blocks[k], v);
                fprintf(stderr, "%s:%.2g+%.2g ", u->name, u->offset, u->unit);
            }
            fprintf(stderr, "ATTEMPT %d J:%.2g\n", attempt, job->model->objective_unit);
        }
    const bk_mesh mesh = first_mesh(job, ATTEMPTS[attempt].size);
    BK_TRY(bk_job_agree(job, false));
    bk_trajectory *start = NULL;
    BK_TRY(bk_trajectory_create(job->program, mesh, job->comm, &start, job->error));
    bk_plan plan = plan_for(job, mesh, false, 0.1, 1e-4);
    plan.elastic = ATTEMPTS[attempt].elastic;
    if (attempt == 0 && !job->options->one_start) plan.worst_start = 1e7;
    if (job->model->impossible) plan.most_steps = 0;
    job->objective = NAN;
    job->knotted = false;
    bk_status status =
        bk_remesh_guess(job->model, job->program, start, job->grids, job->comm, job->error);
    if (status == BK_OK) status = bk_job_climb(job, &start, plan, BK_RUNG_SKETCH);
    bk_trajectory_destroy(&start);
    return status;
}

static bk_status try_guess(bk_job *job) {
    const bk_result *guess = job->options->guess;
    BK_TRY(bk_job_agree(job, !bk_start_choose(job->model, job->probes, (bk_start){0})));
    BK_TRY(bk_job_compile(job));
    double *cycles = BK_NEW(&job->arena, double, job->problem->phase_count);
    BK_TRY(bk_job_agree(job, false));
    count_cycles(job, cycles);
    bk_mesh mesh = {guess->segment_count, guess->segments};
    const long asked = job->options->nodes;
    if (guess->phase_count != job->problem->phase_count)
        return BK_FAIL_AT(job->error, job->problem->file, 0,
                          "the problem has %d phases, but the guess has %d",
                          job->problem->phase_count, guess->phase_count);
    if (asked || job->options->segments || mesh.count < job->mesher.ranks)
        mesh = uniform_like(job, mesh,
                            (double)(asked && (asked < guess->nodes || job->options->rough)
                                         ? asked
                                         : guess->nodes));
    else
        mesh =
            bk_mesh_refine(job->mesher, mesh, BK_NEW(&job->arena, bool, mesh.count), NULL, false);
    BK_TRY(bk_job_agree(job, false));
    bk_trajectory *start = NULL;
    bk_status status = bk_job_adopt_guess(job, mesh, &start);
    if (status == BK_OK)
        status = bk_job_climb(job, &start, plan_for(job, mesh, true, 1e-3, 1e-4), BK_RUNG_PASS);
    bk_trajectory_destroy(&start);
    return status;
}

/* A failure that says what is wrong is worth more than a later one that does not. */
static int telling(bk_ending ending) {
    return ending == BK_END_INFEASIBLE || ending == BK_END_UNBOUNDED ? 2 : ending == BK_END_STALLED;
}

/* Tries one start after another, from `attempt` on; -1 is the caller's guess. */
static bk_status find_first(bk_job *job, int *attempt) {
    const int count = job->options->one_start || job->model->impossible
                          ? !job->options->guess
                          : (int)(sizeof ATTEMPTS / sizeof *ATTEMPTS);
    int best = *attempt, best_telling = -1, verdicts = 0;
    for (; *attempt < count && verdicts < 3; ++*attempt) {
        BK_TRY(*attempt < 0 ? try_guess(job) : try_start(job, *attempt));
        if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED) return BK_OK;
        verdicts += telling(job->ending) == 2;
        if (telling(job->ending) > best_telling) best = *attempt;
        best_telling = telling(job->ending) > best_telling ? telling(job->ending) : best_telling;
    }
    if (best_telling > telling(job->ending))
        return best < 0 ? try_guess(job) : try_start(job, best);
    return BK_OK;
}

/* Solves on another mesh from the present solution: first close to it, then from further inside. */
static bk_status step_up(bk_job *job, bk_mesh mesh, double first, double last, bk_rung rung) {
    BK_TRY(bk_job_agree(job, false));
    bk_trajectory *before = job->trajectory, *start = NULL;
    const double objective = job->objective;
    job->trajectory = NULL;
    bk_status status = BK_OK;
    for (int round = 0; round < 2 && status == BK_OK; round++) {
        bk_plan plan = plan_for(job, mesh, true, round ? 1e-2 : first, last);
        if (round == 0) plan.most_steps /= 3;
        job->objective = objective;
        status = bk_trajectory_create(job->program, mesh, job->comm, &start, job->error);
        if (status == BK_OK)
            status = bk_remesh_trajectory(before, start, job->program, job->grids, job->comm,
                                          job->error);
        if (status == BK_OK) status = bk_job_climb(job, &start, plan, rung);
        bk_trajectory_destroy(&start);
        if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED) break;
    }
    bk_trajectory_destroy(&before);
    return status;
}

/* A start as far inside as the last change of mesh moved the objective. */
static double warm_barrier(const bk_job *job) {
    if (getenv("WARM")) return atof(getenv("WARM"));
    const double change = job->change / job->model->objective_unit;
    if (job->cycles > MANY_CYCLES) return isfinite(change) ? 0 : 1e-5;
    return fmin(fmax(change, 1e-6), 1e-4);
}

/* Rungs grow four times, and the last one twice, so that its change is a fair estimate. */
static bk_status climb_to(bk_job *job, long nodes) {
    const double goal = (double)nodes;
    for (;;) {
        const bk_mesh old = job->trajectory->mesh;
        const double now = (double)bk_mesh_nodes(old);
        const bool settled = job->change < 0.1 * job->options->tolerance * fabs(job->objective);
        const bool last = now > goal / 3 || settled;
        const double next = last ? goal : now > goal / 12 ? goal / 2 : 4 * now;
        BK_TRY(step_up(
            job, now >= goal && !job->options->guess ? old : uniform_like(job, old, next),
            warm_barrier(job),
            next < goal / 2 && next > LARGE ? fmax(1e-6, last_barrier(job)) : last_barrier(job),
            last ? BK_RUNG_LAST : BK_RUNG_PASS));
        if (now >= goal && job->checked) job->change = INFINITY;
        if (last || job->ending != BK_END_CONVERGED) break;
    }
    if (job->checked) bk_job_judge(job, NULL);
    return BK_OK;
}

static bk_status refine_until_verified(bk_job *job) {
    const long first_nodes = bk_mesh_nodes(job->trajectory->mesh);
    long most_nodes =
        (long)fmin(fmin(512.0 * (double)first_nodes, (double)job->options->most_nodes),
                   0.5 * bk_machine_bytes() / bk_job_bytes_per_node(job));
    MPI_Allreduce(MPI_IN_PLACE, &most_nodes, 1, MPI_LONG, MPI_MIN, job->comm);
    bk_mesh mesh = first_nodes > LARGE
                       ? uniform_like(job, job->trajectory->mesh, 2.0 * (double)first_nodes)
                       : job->trajectory->mesh;
    double best = INFINITY;
    job->objective = first_nodes > LARGE ? job->objective : NAN;

    for (int rung = 0, idle = 0;; rung++) {
        const bool last = rung == MOST_RUNGS || idle > 5 || 2 * bk_mesh_nodes(mesh) > most_nodes;
        BK_TRY(step_up(job, mesh, warm_barrier(job), last_barrier(job),
                       last ? BK_RUNG_LAST : BK_RUNG_SURVEY));
        if (job->ending != BK_END_CONVERGED) return BK_OK;
        bool *marked = BK_NEW(&job->arena, bool, mesh.count);
        BK_TRY(bk_job_agree(job, false));
        bk_job_judge(job, marked);
        if (job->outcome == BK_SOLVED || last) return BK_OK;
        const double fault = fmax(job->estimate, pow(10 * job->checks.propagation_error, 2)) +
                             0.1 * job->checks.path_violation;
        idle = fault < 0.7 * best || fault > 1e-2 ? 0 : idle + 1;
        best = fmin(best, fault);
        const bool knots =
            job->checks.propagation_error < 0.1 &&
            job->events.count <= (getenv("KNOTS") ? atoi(getenv("KNOTS")) : MOST_KNOTS);
        job->knotted = knots && job->events.count > 0;
        mesh = bk_mesh_refine(job->mesher, job->trajectory->mesh, marked,
                              knots ? &job->events : NULL, idle > 0);
    }
}

/* Whether a cone that stands for an equality plainly does not hold as one. */
static bool is_loose(bk_job *job) {
    double room = 0;
    for (int k = 0; k < job->trajectory->mesh.count; k++) {
        const bk_segment *segment = &job->trajectory->mesh.segments[k];
        const bk_stage *stage = &job->program->stages[segment->phase];
        const int slacks = bk_layout_of(stage).s;
        for (int r = stage->scalars; segment->values && r < stage->rows;
             r += stage->block->rows[r].size)
            for (int i = 0; stage->block->rows[r].tight && i <= segment->degree; i++) {
                double squares = 0;
                for (int j = 1; j < stage->block->rows[r].size; j++)
                    squares += pow(bk_segment_row(segment, slacks + r + j)[i], 2);
                room += sqrt(squares) < 0.7 * bk_segment_row(segment, slacks + r)[i];
            }
    }
    MPI_Allreduce(MPI_IN_PLACE, &room, 1, MPI_DOUBLE, MPI_SUM, job->comm);
    job->outcome = BK_NOT_CONVERGED;
    return room > 0.05 * (double)bk_mesh_nodes(job->trajectory->mesh);
}

bk_status bk_job_ladder(bk_job *job) {
    for (int attempt = job->options->guess ? -1 : 0, failures = 0;; attempt++) {
        BK_TRY(find_first(job, &attempt));
        if (job->ending != BK_END_CONVERGED) return BK_OK;
        if (job->model->relaxed && is_loose(job)) return BK_OK;
        bk_trajectory_convert(job->trajectory, job->model, job->program, true);
        BK_TRY(bk_job_rescale(job));
        if (job->options->rough) {
            job->outcome = BK_UNVERIFIED;
            bk_error_format(&job->message, "not checked");
            return step_up(job, job->trajectory->mesh, 1e-4, last_barrier(job), BK_RUNG_PASS);
        }
        BK_TRY(job->options->nodes ? climb_to(job, job->options->nodes)
                                   : refine_until_verified(job));
        /* A coarse solution that finer meshes cannot follow was an artefact of its mesh. */
        if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED ||
            job->options->one_start || ++failures == 3 ||
            attempt + 1 >= (int)(sizeof ATTEMPTS / sizeof *ATTEMPTS))
            return BK_OK;
    }
}
