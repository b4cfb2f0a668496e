/* From a first solution on a coarse mesh to a verified one on a fine mesh. */
#include "base/error.h"
#include "solver/checkpoint.h"
#include "solver/job.h"
#include "solver/remesh.h"
#include "solver/sizes.h"
#include "transcription/switches.h"

enum { MOST_RUNGS = 40, MOST_IDLE_RUNGS = 5, LARGE = 1500, MOST_KNOTS = 64 };

/* Each inequality that is active costs the objective the barrier. */
static double last_barrier(const bk_job *job) {
    const double share = fmin(0.02, 0.3 / (bk_program_barriers(job->program) + 1));
    return fmin(fmax(share * job->options->tolerance * bk_job_yardstick(job), 2e-13), 1e-6);
}

/* A start as far inside as the last change of mesh moved the objective. Settled controls need no
 * such room, nor does a good solution on which no constraint turns on or off. */
static double first_barrier(const bk_job *job) {
    if (job->resuming) return bk_checkpoint_barrier(job);
    const double change = job->change / job->model->objective_unit;
    if (job->checked && !job->knotted && job->events.count == 0 &&
        job->checks.propagation_error < 1e-3)
        return 0;
    if (bk_job_is_spiral(job)) return job->sketched ? 1e-5 : 0;
    return fmin(fmax(change, 1e-6), 1e-4);
}

bk_plan bk_job_plan(const bk_job *job, bk_mesh mesh, double first, double last) {
    bool cones = false;
    for (int k = 0; k < job->problem->phase_count; k++)
        cones |= job->program->stages[k].rows > job->program->stages[k].scalars;
    const int most_steps = bk_mesh_nodes(mesh) > LARGE ? 150 : 300;
    return (bk_plan){.warm = true,
                     .settle = cones || job->cycles > BK_MANY_CYCLES,
                     .first_barrier = fmax(first, last),
                     .last_barrier = last,
                     .worst_start = INFINITY,
                     .most_steps = most_steps};
}

static bk_status climb_from(bk_job *job, const bk_trajectory *from, bk_mesh mesh, bk_plan plan,
                            bk_rung rung) {
    bk_trajectory *start = NULL;
    BK_TRY(bk_trajectory_create(job->program, mesh, job->comm, &start, job->error));
    bk_status status =
        bk_remesh_trajectory(from, start, job->program, job->grids, job->comm, job->error);
    if (status == BK_OK) status = bk_job_climb(job, &start, plan, rung);
    bk_trajectory_destroy(&start);
    return status;
}

/* Nodes choose their angles one by one, and may end whole turns apart. */
static void unwrap_angles(bk_job *job) {
    const bk_mesh mesh = job->trajectory->mesh;
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        const bk_block *block = &job->model->blocks[segment->phase];
        for (int i = 0; segment->values && i < block->control_count; i++) {
            if (!bk_probe_is_angle(&job->probes[segment->phase], i)) continue;
            const double turn = 2 * M_PI / block->controls[i].unit;
            double *u = bk_segment_row(segment, block->state_count + i), before = 0;
            if (segment->from > 0 && segment[-1].values)
                before = bk_segment_row(segment - 1, block->state_count + i)[segment[-1].degree];
            for (int j = 0; j <= segment->degree; j++)
                before = u[j] -= turn * round((u[j] - before) / turn);
        }
    }
}

static bool has_failed(const bk_job *job) {
    return job->ending != BK_END_CONVERGED && job->ending != BK_END_INTERRUPTED;
}

/* Solves on another mesh from the present solution: first close to it, then from further inside.
 * If both fail, a present solution that is roughly right stands, and *stuck is set. It stands at
 * once if Newton's method fails to move the knots. */
static bk_status step_up(bk_job *job, bk_mesh mesh, double last, bk_rung rung, bool *stuck) {
    BK_TRY(bk_job_agree(job, false));
    unwrap_angles(job);
    bk_plan plan = bk_job_plan(job, mesh, first_barrier(job), last);
    bk_job before = *job;
    job->trajectory = NULL;
    job->events = (bk_events){0};
    plan.most_steps /= 3;
    plan.polish = bk_job_is_spiral(job) && !job->knotted;
    plan.frees_knots = job->on_switches;
    bk_status status = climb_from(job, before.trajectory, mesh, plan, rung);
    const bool falls_back = plan.frees_knots && before.checked;
    if (status == BK_OK && has_failed(job) && !falls_back) {
        job->objective = before.objective;
        job->sketched = before.sketched;
        status = climb_from(job, before.trajectory, mesh, bk_job_plan(job, mesh, 1e-2, last), rung);
    }
    *stuck = has_failed(job) &&
             (falls_back || (before.checked && before.checks.propagation_error < 0.05));
    if (*stuck) {
        const bk_job failed = *job;
        *job = before;
        job->arena = failed.arena;
        job->log = failed.log;
        job->switches = failed.switches;
        job->keeps_knots = failed.keeps_knots;
        before = failed;
    }
    bk_trajectory_destroy(&before.trajectory);
    bk_arena_free(&before.events.arena);
    return status;
}

static const bk_events *knots_wanted(const bk_job *job) {
    const bool known = job->checks.propagation_error < 0.1;
    return known && job->events.count > 0 && job->events.count <= MOST_KNOTS ? &job->events : NULL;
}

static bool has_end_nodes(const bk_job *job) {
    bk_grid *grid = NULL;
    int has = bk_grid_cache_get(job->grids, 2, &grid, NULL) == BK_OK &&
              bk_grid_nodes(grid)[0] == -1 && bk_grid_nodes(grid)[2] == 1;
    MPI_Allreduce(MPI_IN_PLACE, &has, 1, MPI_INT, MPI_LAND, job->comm);
    return has;
}

/* Sets job->on_switches, and the mesh, if the solution is bang-bang and has no other events. A mesh
 * that was on the switches already grows where it is marked. */
static bk_status mesh_on_switches(bk_job *job, const bool *marked, bk_mesh *mesh) {
    const bk_mesh old = job->trajectory->mesh;
    const bool was_on_switches = job->on_switches;
    const bool applies = !job->keeps_knots && !bk_job_has_junctions(job) &&
                         bk_settle_applies(job->program) && job->checks.propagation_error < 0.1 &&
                         has_end_nodes(job);
    job->on_switches = false;
    if (!applies) return BK_OK;
    if (!was_on_switches)
        BK_TRY(bk_switches_find(job->trajectory, job->program, job->grids, job->comm,
                                &job->switches, job->error));
    double *factors = BK_NEW(&job->arena, double, old.count);
    for (int k = 0; factors && k < old.count; k++)
        factors[k] = was_on_switches && marked && marked[k] ? 1.5 : 1;
    job->on_switches = job->switches.count > 0;
    if (job->on_switches) *mesh = bk_mesh_on_switches(job->mesher, old, &job->switches, factors);
    return BK_OK;
}

/* On a given number of nodes, knots on the switches may still make a solution good enough. */
static bk_status mend_with_knots(bk_job *job) {
    const double change = job->change;
    const long nodes = bk_mesh_nodes(job->trajectory->mesh);
    bool stuck = job->options->segments > 0;
    for (int round = 0; round < 4 && !stuck && job->outcome == BK_UNVERIFIED; round++) {
        const bool knotted = job->knotted, on_switches = job->on_switches;
        bk_mesh mesh = {0};
        BK_TRY(mesh_on_switches(job, NULL, &mesh));
        job->on_switches &=
            bk_mesh_nodes(mesh) >= job->options->nodes && 2 * bk_mesh_nodes(mesh) <= 3 * nodes;
        if (!job->on_switches && (!knots_wanted(job) || nodes < 32L * job->events.count)) break;
        if (!job->on_switches)
            mesh = bk_mesh_refine(job->mesher, job->trajectory->mesh, NULL, &job->events,
                                  BK_GROW_NONE);
        job->knotted = true;
        BK_TRY(step_up(job, mesh, last_barrier(job), BK_RUNG_LAST, &stuck));
        if (stuck) job->knotted = knotted, job->on_switches = on_switches;
        /* Moving the knots says nothing new of the error between them. */
        job->change = fmax(job->change, change);
        if (job->ending == BK_END_CONVERGED) bk_job_judge(job, NULL);
    }
    return BK_OK;
}

static bk_status climb_to(bk_job *job, double goal) {
    for (bool last = false, stuck = false; !last;) {
        const bk_mesh old = job->trajectory->mesh;
        const double now = (double)bk_mesh_nodes(old);
        const double next = bk_job_next_nodes(job, goal);
        last = next == goal;
        if (job->resuming)
            last = now >= goal;
        else if (now >= goal)
            job->objective = NAN;
        BK_TRY(step_up(job,
                       now >= goal || job->resuming ? old : bk_job_uniform_like(job, old, next),
                       last_barrier(job), last ? BK_RUNG_LAST : BK_RUNG_PASS, &stuck));
        if (job->ending != BK_END_CONVERGED) return BK_OK;
    }
    bk_job_judge(job, NULL);
    return mend_with_knots(job);
}

static bk_status refine_until_verified(bk_job *job) {
    const long most = bk_job_most_nodes(job), nodes = bk_mesh_nodes(job->trajectory->mesh);
    bk_mesh mesh = job->trajectory->mesh;
    if ((bk_job_is_spiral(job) || nodes > LARGE) && job->sketched && !job->resuming)
        mesh = bk_job_mesh_after_sketch(job, most);
    else if (!job->resuming)
        job->sketched = true; /* the same mesh again gives no change */
    double best = INFINITY;
    bool knotted = job->knotted; /* the mesh of the present solution */
    bool set_back = false;
    for (int rung = 0, idle = 0;; rung++) {
        const bool last =
            rung == MOST_RUNGS || idle > MOST_IDLE_RUNGS || 2 * bk_mesh_nodes(mesh) > most;
        bool stuck = false;
        /* A barrier far below the mesh's own error would only make the iteration harder. */
        const double enough = job->on_switches ? 0 : fmin(2e-8, rung ? 1e-3 * job->estimate : 1);
        const double barrier = fmax(last_barrier(job), bk_job_yardstick(job) * enough);
        BK_TRY(step_up(job, mesh, barrier, last ? BK_RUNG_LAST : BK_RUNG_SURVEY, &stuck));
        /* A failure may be bad luck, so a mesh with the old knots and more nodes follows. */
        if (stuck && !last && !set_back) {
            set_back = true;
            job->knotted = knotted;
            job->on_switches = false;
            mesh = bk_mesh_refine(job->mesher, job->trajectory->mesh, NULL, NULL, BK_GROW_MARKED);
            continue;
        }
        if (job->ending != BK_END_CONVERGED || stuck) return BK_OK;
        set_back = false;
        knotted = job->knotted;
        bool *marked = BK_NEW(&job->arena, bool, job->trajectory->mesh.count);
        BK_TRY(bk_job_agree(job, false));
        bk_job_judge(job, marked);
        if (job->outcome == BK_SOLVED || last) return BK_OK;
        const double fault = fmax(job->estimate, pow(10 * job->checks.propagation_error, 2)) +
                             0.1 * job->checks.path_violation;
        idle = fault < 0.7 * best || fault > 1e-2 ? 0 : idle + 1;
        best = fmin(best, fault);
        BK_TRY(mesh_on_switches(job, marked, &mesh));
        job->knotted = job->on_switches || knots_wanted(job);
        if (job->on_switches) continue;
        mesh = bk_job_is_spiral(job) && !job->knotted && !idle
                   ? bk_job_grow_to_fit(job, marked, most)
                   : bk_mesh_refine(job->mesher, job->trajectory->mesh, marked, knots_wanted(job),
                                    idle ? BK_GROW_MARKED : BK_GROW_UNCURED);
    }
}

/* Whether a cone that stands for an equality plainly does not hold as one. */
static bool is_loose(const bk_job *job) {
    double loose = 0;
    for (int k = 0; k < job->trajectory->mesh.count; k++) {
        const bk_segment *segment = &job->trajectory->mesh.segments[k];
        const bk_stage *stage = &job->program->stages[segment->phase];
        const int slacks = bk_layout_of(stage).s;
        for (int r = stage->scalars; segment->values && r < stage->rows;
             r += stage->block->rows[r].size)
            for (int i = 0; stage->block->rows[r].tight && i <= segment->degree; i++)
                loose += bk_segment_radius(segment, slacks + r, stage->block->rows[r].size, i) <
                         0.7 * bk_segment_row(segment, slacks + r)[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, &loose, 1, MPI_DOUBLE, MPI_SUM, job->comm);
    return loose > 0.05 * (double)bk_mesh_nodes(job->trajectory->mesh);
}

static bk_status climb(bk_job *job) {
    double unit = job->model->objective_unit;
    bk_trajectory_convert(job->trajectory, job->model, job->program, true);
    BK_TRY(bk_job_rescale(job));
    bool stuck = false;
    /* In far too large a unit, any objective looks converged. */
    for (int round = 0;
         round < 2 && !job->options->guess && job->model->objective_unit < 1e-3 * unit; round++) {
        unit = job->model->objective_unit;
        BK_TRY(step_up(job, job->trajectory->mesh, 1e-4,
                       job->sketched ? BK_RUNG_SKETCH : BK_RUNG_PASS, &stuck));
        if (job->ending != BK_END_CONVERGED) return BK_OK;
        bk_trajectory_convert(job->trajectory, job->model, job->program, true);
        BK_TRY(bk_job_rescale(job));
    }
    return job->options->nodes ? climb_to(job, (double)job->options->nodes)
                               : refine_until_verified(job);
}

/* A coarse solution that finer meshes cannot follow was an artefact of its mesh. */
bk_status bk_job_ladder(bk_job *job) {
    for (int attempt = job->options->guess ? -1 : 0, failures = 0;
         attempt < BK_ATTEMPT_COUNT && failures < 3; attempt++, failures++) {
        BK_TRY(bk_job_find_first(job, &attempt));
        if (job->ending != BK_END_CONVERGED) break;
        job->outcome = BK_NOT_CONVERGED;
        if (job->model->relaxed && is_loose(job)) break;
        BK_TRY(climb(job));
        if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED) break;
    }
    return BK_OK;
}
