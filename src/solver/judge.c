/* Decides between solved and unverified, and says where a mesh falls short. */
#include "base/error.h"
#include "solver/job.h"

#include <stddef.h>

static double figure_of(const bk_faults *faults, size_t member) {
    return fabs(*(const double *)((const char *)faults + member));
}

static double worst(const bk_job *job, size_t member) {
    double most = 0;
    for (int k = 0; k < job->trajectory->mesh.count; k++)
        if (!(figure_of(&job->faults[k], member) <= most))
            most = figure_of(&job->faults[k], member);
    return most;
}

static void mark(const bk_job *job, size_t member, double above, bool *marked) {
    for (int k = 0; marked && k < job->trajectory->mesh.count; k++)
        marked[k] |= !(figure_of(&job->faults[k], member) < above);
}

/* The dual bound is itself off by terms of second order. */
static const double SAFETY = 2;

/* Many switches that lie between nodes leave larger errors in the trajectory, which average out in
 * the objective. */
static double roughness(const bk_job *job) {
    const int switches = job->on_switches ? 0 : bk_events_switches(&job->events);
    return switches > 8 ? fmin(2.5 * sqrt(switches - 8), 10) : 1;
}

/* Each inequality at the ends that holds the objective back costs it the barrier. */
static int active_ends(const bk_job *job) {
    const bk_stage *ends = &job->program->stages[job->program->count - 1];
    const double *multipliers = job->trajectory->ends, *slacks = multipliers + ends->rows;
    int count = 0;
    for (int r = ends->equalities; r < ends->rows; r += ends->block->rows[r].size)
        count += r >= ends->scalars || multipliers[r] > slacks[r];
    return count;
}

/* The dual bound is only as good as its minimum over the controls and its multipliers. It is not
 * sharp where the controls cannot be settled, on a singular arc, or where a constraint on the
 * states turns on or off. */
static bool is_sharp(const bk_job *job) {
    return bk_settle_applies(job->program) && !bk_job_has_junctions(job) &&
           (job->on_switches || !job->knotted);
}

/* The error is the objective's excess over the dual bound. That has a sign and may vanish by luck,
 * so the segments' own count too, by the root of their squares. Where the bound is not sharp, the
 * change since the mesh before may stand in for it, and the independent flight gives a second
 * opinion.
 */
static double estimate_error(bk_job *job) {
    double excess = 0, spread = 0, cost = 0, leak = 0, pinned = 0;
    for (const bk_faults *f = job->faults; f < job->faults + job->trajectory->mesh.count; f++) {
        excess += f->excess;
        spread = hypot(spread, f->excess);
        cost += f->cost;
        leak += f->leak;
    }
    for (int i = 0; i < job->events.count; i++) pinned += job->events.items[i].loss;
    const double yardstick = bk_job_yardstick(job);
    const double barrier = job->trajectory->barrier;
    job->checks.propagated_objective_error = fabs(cost) / yardstick;
    double error = fmax(fabs(excess), spread) + active_ends(job) * barrier;
    if (!is_sharp(job)) {
        const double change =
            job->change / job->model->objective_unit + bk_program_barriers(job->program) * barrier;
        error = fmax(fmin(error, change), fabs(cost)) + pinned + job->smoothing_loss;
    }
    error = fmax(error, leak) + job->newton_gap;
    return (SAFETY * error + 1e-14 * fmax(yardstick, 1)) / yardstick;
}

bool bk_job_has_junctions(const bk_job *job) {
    for (const bk_event *e = job->events.items; e < job->events.items + job->events.count; e++)
        if (e->row < job->program->stages[e->phase].kept) return true;
    return false;
}

bool bk_job_may_pass(bk_job *job) { return estimate_error(job) <= job->options->tolerance; }

static void mark_pinned(const bk_job *job, double above, bool *marked) {
    const bk_mesh mesh = job->trajectory->mesh;
    for (const bk_event *e = job->events.items; marked && e < job->events.items + job->events.count;
         e++)
        for (int k = 0; e->loss > above && k < mesh.count; k++)
            marked[k] |= mesh.segments[k].phase == e->phase &&
                         mesh.segments[k].from <= e->at + e->spacing &&
                         e->at - e->spacing <= mesh.segments[k].to;
}

void bk_job_judge(bk_job *job, bool *marked) {
    const double tolerance = job->options->tolerance, root = sqrt(tolerance);
    const size_t miss = offsetof(bk_faults, miss), tail = offsetof(bk_faults, tail);
    const size_t states = offsetof(bk_faults, state_limit),
                 others = offsetof(bk_faults, other_limit);
    bk_checks *checks = &job->checks;
    job->estimate = estimate_error(job);
    checks->propagation_error = worst(job, miss);
    checks->path_violation = fmax(worst(job, states), worst(job, others));
    /* An error e in the trajectory costs the objective about e^2, hence the roots. */
    const double rough = roughness(job);
    job->most_miss = 0.1 * root * rough;
    const struct {
        const char *what;
        double figure, limit;
        size_t sign; /* the fault that shows where */
    } tests[] = {
        {"the propagated states miss the returned ones by", checks->propagation_error,
         job->most_miss, miss},
        {"between nodes a constraint on the states is broken by", worst(job, states),
         fmax(10 * tolerance, 1e-8), states},
        {"between nodes a constraint is broken by", worst(job, others), 0.1 * root, others},
        {"the objective's estimated error is", job->estimate, tolerance, tail},
        {"the Hamiltonian strays from its course by", checks->hamiltonian_error,
         fmax(3 * root * rough, 1e-3), tail},
        {"the costate equations are off by", checks->costate_error, fmax(10 * root, 1e-3), tail},
        {"other controls lower the Hamiltonian by", checks->minimum_principle_gap, fmax(root, 1e-4),
         tail},
    };
    job->outcome = BK_SOLVED;
    job->message.message[0] = 0;
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
        if (tests[i].figure <= tests[i].limit) continue;
        if (job->outcome == BK_SOLVED)
            bk_error_format(&job->message,
                            "on %ld nodes %s %.2g, above the limit of %.2g; the objective is good "
                            "to about %.1g",
                            bk_mesh_nodes(job->trajectory->mesh), tests[i].what, tests[i].figure,
                            tests[i].limit,
                            fmax(job->estimate, checks->propagated_objective_error));
        job->outcome = BK_UNVERIFIED;
        mark(job, tests[i].sign,
             tests[i].sign == tail ? 0.03 * worst(job, tail) : 0.3 * tests[i].limit, marked);
    }
    if (job->estimate > tolerance) {
        const double share = tolerance * bk_job_yardstick(job) / job->trajectory->mesh.count;
        mark(job, offsetof(bk_faults, leak), share, marked);
        mark_pinned(job, 0.3 * share, marked);
        mark(job, offsetof(bk_faults, excess),
             fmax(share / SAFETY, 0.1 * worst(job, offsetof(bk_faults, excess))), marked);
        mark(job, offsetof(bk_faults, cost),
             fmax(share, 0.1 * worst(job, offsetof(bk_faults, cost))), marked);
    }
}
