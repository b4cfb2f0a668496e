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

/* How many times smaller the sum of the errors at the switches is than the sum of their sizes. Each
 * has a random sign, and about 0.4 of the size that the propagation gives it. */
static double averaging(const bk_events *events) {
    const int switches = bk_events_switches(events);
    return switches > 8 ? 2.5 * sqrt(switches - 8) : 1;
}

/* The propagation bounds the error with no second mesh, where the controls are smooth or where so
 * many switches fall between nodes that they average. Over a few cycles its cost may vanish by
 * chance, so the miss is priced too, as is the square of what the series leave out. */
static double bound_by_propagation(const bk_job *job, double costs, double tails) {
    if (!bk_job_is_spiral(job) || job->knotted || job->cycles < 4.0 * job->trajectory->mesh.count)
        return job->events.count
                   ? INFINITY
                   : costs + 3 * worst(job, offsetof(bk_faults, miss)) + tails * tails;
    if (job->events.count == 0) return 3 * costs;
    return averaging(&job->events) > 25 ? 3.5 * costs / averaging(&job->events) : INFINITY;
}

/* The objective's error is at most the series' tails, and is otherwise taken to be its change since
 * the mesh before. What the propagation costs it is a second opinion, and what it gains
 * from constraints broken between nodes a third. The barrier adds its gap, switches their losses,
 * and the smoothing what it leaves in the Hamiltonian. */
static double estimate_error(bk_job *job) {
    double tails = 0, cost = 0, costs = 0, leak = 0;
    for (int k = 0; k < job->trajectory->mesh.count; k++) {
        tails += job->faults[k].tail;
        cost += job->faults[k].cost;
        costs += fabs(job->faults[k].cost);
        leak += job->faults[k].leak;
    }
    double pinned = 0;
    for (int i = 0; i < job->events.count; i++) pinned += job->events.items[i].loss;
    int barriers = 0;
    for (int k = 0; k < job->program->count; k++) barriers += job->program->stages[k].barriers;
    const double yardstick = bk_job_yardstick(job);
    job->checks.propagated_objective_error = fabs(cost) / yardstick;
    const double smoothing = fmax(job->smoothing_loss, job->checks.minimum_principle_gap / 10);
    /* Over a hundred switches the error falls steadily as h^2, and is a third of the change. */
    const double share = averaging(&job->events) > 25 ? 1.0 / 3 : 1;
    const double grid = fmin(fmin(tails, share * job->change / job->model->objective_unit),
                             bound_by_propagation(job, costs, tails));
    return (fmax(fmax(grid, leak), fabs(cost) / averaging(&job->events)) + smoothing + pinned +
            job->trajectory->barrier * fmin(barriers, 4) + 1e-14 * fmax(yardstick, 1)) /
           yardstick;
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
    /* An error e in the trajectory costs the objective about e^2, hence the roots. Many
     * switches that lie between nodes leave larger ones. */
    const double rough = fmin(averaging(&job->events), 10);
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
        mark(job, offsetof(bk_faults, cost),
             fmax(share, 0.1 * worst(job, offsetof(bk_faults, cost))), marked);
    }
}
