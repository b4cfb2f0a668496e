#include "adapt/sizes.h"

#include "base/memory.h"
#include "base/parameters.h"

/* A cold start is sensitive to its mesh, and a small one gains nothing from more ranks. Laid as for
 * one, it leads to the same optimum on any number. */
bk_mesh bk_cold_mesh(bk_instance *in, const double *nodes) {
    const int phases = in->model->phase_count;
    double total = 0;
    for (int k = 0; k < phases; k++) total += nodes[k];
    bk_mesher mesher = bk_mesher_of(in);
    if (total < BK_LARGE_MESH) mesher.ranks = 1;
    const bk_mesh mesh = bk_mesh_uniform(mesher, phases, nodes, in->options->segments);
    bk_mesh_spread(mesh, in->ranks);
    return mesh;
}

bk_mesh bk_first_mesh(bk_instance *in, double factor) {
    const int phases = in->model->phase_count;
    double *nodes = BK_NEW(&in->arena, double, phases), total = 0;
    if (!nodes) return (bk_mesh){0};
    for (int k = 0; k < phases; k++) {
        const double cycles = in->traits.phase_cycles[k];
        const double generous = fmin(BK_FIRST_NODES_A_CYCLE * cycles, BK_LARGEST_DEGREE);
        total += nodes[k] =
            factor * fmax(phases > 2 ? BK_FIRST_DEGREE / 2.0 + 1 : BK_FIRST_DEGREE + 1,
                          fmax(BK_FEWEST_NODES_A_CYCLE * cycles, generous));
    }
    /* A mesh a little short of the one asked for would be a wasted level. */
    const double asked = (double)in->options->nodes;
    for (int k = 0; k < phases && asked > 0 && BK_FINER * total > asked; k++)
        nodes[k] *= asked / total;
    return bk_cold_mesh(in, nodes);
}

bk_mesh bk_uniform_like(bk_instance *in, bk_mesh like, double nodes) {
    double *shares = BK_NEW(&in->arena, double, in->model->phase_count);
    if (!shares) return (bk_mesh){0};
    const double factor = nodes / (double)bk_mesh_nodes(like);
    for (int k = 0; k < like.count; k++)
        shares[like.segments[k].phase] += factor * (like.segments[k].degree + 1);
    return bk_mesh_uniform(bk_mesher_of(in), in->model->phase_count, shares, in->options->segments);
}

bk_mesh bk_grown_like(bk_instance *in, bk_mesh like, double nodes) {
    double *factors = BK_NEW(&in->arena, double, like.count);
    if (!factors) return (bk_mesh){0};
    const double factor = nodes / (double)(bk_mesh_nodes(like) - like.count);
    for (int k = 0; k < like.count; k++) factors[k] = factor;
    return bk_mesh_grow(bk_mesher_of(in), like, factors);
}

long bk_most_nodes(const bk_instance *in, long first) {
    const double fit = BK_MEMORY_SHARE * bk_memory_bytes() / bk_bytes_per_node(in);
    long most =
        (long)fmin(fmin(BK_MOST_REFINEMENT * (double)first, fit), (double)in->options->most_nodes);
    MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_LONG, MPI_MIN, in->comm);
    return most;
}

double bk_likely_nodes(const bk_instance *in) {
    const double smooth =
        BK_NODES_A_CYCLE *
        pow(bk_options_default().tolerance / in->options->tolerance, BK_NODES_BY_TOLERANCE);
    return in->traits.cycles * (in->traits.bang_bang ? BK_NODES_A_SWITCHED_CYCLE : smooth);
}

/* Levels grow four times, and the last one twice, so that its change is a fair estimate. A smooth
 * solution that is resolved needs no level between. */
double bk_next_nodes(const bk_instance *in, const bk_level *level, double goal) {
    const bk_iterate *iterate = &level->iterate;
    const double now = (double)bk_level_nodes(level), likely = bk_likely_nodes(in);
    const bool is_smooth = !in->traits.bang_bang && !in->traits.has_state_limits;
    const bool is_resolved =
        bk_iterate_change(iterate) <
            BK_RESOLVED_CHANGE * in->options->tolerance * fabs(iterate->objective) ||
        (is_smooth && (iterate->plan.low_order ? 6 * now > goal : now >= likely));
    if (3 * now > goal || is_resolved) return goal;
    if (iterate->plan.low_order && likely > 2 * now) return fmin(likely, goal / 2);
    return 12 * now > goal ? goal / 2 : 4 * now;
}

/* Each marked segment grows as much as its errors call for, at the order that they fall by. */
bk_mesh bk_grow_to_fit(bk_instance *in, const bk_level *level, const bool *marked, long most) {
    const bk_mesh mesh = bk_level_mesh(level);
    const bk_verdict *v = &level->verdict;
    const bk_test defect = v->tests[BK_TEST_DEFECT], estimate = v->tests[BK_TEST_ESTIMATE];
    const bool smooth = v->events.count == 0;
    double *factors = BK_NEW(&in->arena, double, mesh.count);
    const double largest =
        fmin(smooth ? BK_MOST_SMOOTH_GROWTH : 4, (double)most / (double)bk_mesh_nodes(mesh));
    const double by_estimate = bk_test_passes(estimate)
                                   ? 1
                                   : pow(estimate.figure / (BK_AIM_BELOW_LIMIT * estimate.limit),
                                         1 / (smooth ? BK_SMOOTH_ORDER : 2));
    for (int k = 0; factors && k < mesh.count; k++) {
        const double by_defect = pow(v->segments[k].defect / (BK_AIM_BELOW_LIMIT * defect.limit),
                                     1 / (smooth ? BK_SMOOTH_ORDER : BK_ROUGH_ORDER));
        const double factor =
            bk_test_passes(defect) && bk_test_passes(estimate) ? 2 : fmax(by_defect, by_estimate);
        factors[k] = marked[k] ? fmax(fmin(factor, largest), BK_LEAST_GROWTH) : 1;
    }
    return factors ? bk_mesh_grow(bk_mesher_of(in), mesh, factors) : mesh;
}
