#include "solver/sizes.h"

#include "base/memory.h"
#include "solver/smoothing.h"

bk_mesh bk_job_uniform_like(bk_job *job, bk_mesh like, double nodes) {
    double *shares = BK_NEW(&job->arena, double, job->problem->phase_count);
    if (!shares) return (bk_mesh){0};
    const double factor = nodes / (double)bk_mesh_nodes(like);
    for (int k = 0; k < like.count; k++)
        shares[like.segments[k].phase] += factor * (like.segments[k].degree + 1);
    return bk_mesh_uniform(job->mesher, job->problem->phase_count, shares, job->options->segments);
}

long bk_job_most_nodes(const bk_job *job) {
    const double fit = 0.5 * bk_memory_bytes() / bk_job_bytes_per_node(job);
    long most = (long)fmin(fmin(512.0 * (double)bk_mesh_nodes(job->trajectory->mesh), fit),
                           (double)job->options->most_nodes);
    MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_LONG, MPI_MIN, job->comm);
    return most;
}

/* About the fewest that pass the checks on a spiral. Switches are not resolved but averaged. */
static double likely_nodes(const bk_job *job) {
    const double smooth = 28 * pow(1e-6 / job->options->tolerance, 0.07);
    return job->cycles * (bk_program_has_switches(job->program) ? 24 : smooth);
}

/* Rungs grow four times, and the last one twice, so that its change is a fair estimate. A spiral
 * starts on the mesh that is likely to do, and a smooth one needs no other. */
double bk_job_next_nodes(const bk_job *job, double goal) {
    const double now = (double)bk_mesh_nodes(job->trajectory->mesh);
    if (now > goal / 3 || job->change < 0.1 * job->options->tolerance * fabs(job->objective))
        return goal;
    const bool smooth_spiral = bk_job_is_spiral(job) && !bk_program_has_switches(job->program);
    if (smooth_spiral && (job->sketched ? now > goal / 6 : now >= likely_nodes(job))) return goal;
    if (bk_job_is_spiral(job) && job->sketched)
        return fmin(fmax(likely_nodes(job), 2 * now), goal / 2);
    return now > goal / 12 ? goal / 2 : 4 * now;
}

bk_mesh bk_job_mesh_after_sketch(bk_job *job, long most) {
    const double nodes = (double)bk_mesh_nodes(job->trajectory->mesh);
    const double wanted = bk_job_is_spiral(job) ? fmax(2 * nodes, likely_nodes(job)) : 3.5 * nodes;
    return bk_job_uniform_like(job, job->trajectory->mesh, fmin(wanted, fmax((double)most, nodes)));
}

/* Each marked segment grows as much as its faults call for, at the order that they fall by. */
bk_mesh bk_job_grow_to_fit(bk_job *job, const bool *marked, long most) {
    const bk_mesh mesh = job->trajectory->mesh;
    const bool smooth = job->events.count == 0;
    double *factors = BK_NEW(&job->arena, double, mesh.count);
    if (!factors) return mesh;
    const double largest = fmin(smooth ? 2.5 : 4, (double)most / (double)bk_mesh_nodes(mesh));
    const double excess = job->estimate / job->options->tolerance;
    const bool explained = excess > 1 || job->checks.propagation_error > job->most_miss;
    for (int k = 0; k < mesh.count; k++) {
        const double by_miss =
            pow(job->faults[k].miss / (0.6 * job->most_miss), smooth ? 0.2 : 0.8);
        const double by_estimate = excess > 1 ? pow(excess / 0.6, smooth ? 0.2 : 0.5) : 1;
        const double factor = explained ? fmax(by_miss, by_estimate) : 2;
        factors[k] = marked[k] ? fmax(fmin(factor, largest), 1.25) : 1;
    }
    return bk_mesh_grow(job->mesher, mesh, factors);
}
