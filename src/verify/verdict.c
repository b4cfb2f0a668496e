#include "verify/verdict.h"

#include "base/agree.h"
#include "base/parameters.h"
#include "expr/call.h"
#include "verify/estimate.h"
#include "verify/pulses.h"

bk_verdict bk_verdict_blank(void) {
    return (bk_verdict){
        .outcome = BK_NOT_CONVERGED, .estimate = NAN, .checks = {NAN, NAN, NAN, NAN, NAN, NAN}};
}

void bk_verdict_free(bk_verdict *verdict) {
    bk_arena_free(&verdict->events.arena);
    bk_arena_free(&verdict->switches.arena);
    bk_arena_free(&verdict->arena);
    *verdict = bk_verdict_blank();
}

bk_status bk_verdict_find_decay(bk_verdict *v, const bk_system *system, const bk_iterate *iterate,
                                double *sum, bk_error *error) {
    v->segments = BK_NEW(&v->arena, bk_segment_errors, system->mesh.count);
    BK_TRY(bk_agree(system->comm, v->segments ? BK_OK : BK_FAIL_MEMORY(error), error));
    BK_TRY(bk_verify_decay(system, iterate->trajectory, v->segments, error));
    *sum = 0;
    for (int k = 0; k < system->mesh.count; k++) *sum += v->segments[k].decay;
    MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPI_DOUBLE, MPI_SUM, system->comm);
    return BK_OK;
}

/* An event between nodes puts a corner in the dual bound's integrand, whose error falls only as the
 * square of the fineness. With knots on the switches it remains to see the arcs that are missing.
 */
static int fineness(const bk_verdict *v, const bk_instance *in, const bk_iterate *iterate) {
    if (iterate->plan.knots == BK_KNOTS_FREE) return 2 * BK_FINENESS;
    return v->events.count || in->traits.bang_bang ? 4 * BK_FINENESS : BK_FINENESS;
}

bk_status bk_verdict_measure(bk_verdict *v, const bk_instance *in, const bk_system *system,
                             const bk_iterate *iterate) {
    const bk_trajectory *trajectory = iterate->trajectory;
    const double scale = bk_objective_scale(in, iterate->objective);
    const double accuracy =
        fmin(BK_FLIGHT_SHARE * in->options->tolerance * scale, BK_ROUGHEST_FLIGHT);
    BK_TRY(bk_verify_propagate(system, trajectory, fmax(accuracy, BK_ROUNDING), v->segments,
                               in->error));
    BK_TRY(bk_verify_dips(in, trajectory, v->segments, &v->arena, &v->crossing));
    BK_TRY(bk_verify_pulses(in, trajectory, v->segments));
    for (bk_segment_errors *s = v->segments; s < v->segments + system->mesh.count; s++)
        if (s->pulse > s->defect) s->defect = s->pulse;
    BK_TRY(bk_events_find(trajectory, in->program, in->grids, in->comm, &v->events, in->error));
    if (iterate->plan.knots == BK_KNOTS_FREE) bk_events_move_to_knots(&v->events, system->mesh);
    BK_TRY(bk_verify_dual_bound(system, trajectory, fineness(v, in, iterate), in->fine_grids,
                                v->segments, &v->switches, in->error));
    MPI_Allreduce(MPI_IN_PLACE, v->segments,
                  system->mesh.count * (int)(sizeof *v->segments / sizeof(double)), MPI_DOUBLE,
                  MPI_SUM, in->comm);
    v->worst = bk_worst_errors(system->mesh.count, v->segments);
    v->checks.propagation_error = v->worst.defect;
    v->checks.path_violation = fmax(v->worst.state_violation, v->worst.other_violation);
    v->estimate = bk_estimate_error(in, iterate, v->segments, &v->events,
                                    &v->checks.propagated_objective_error);
    v->is_measured = true;
    return BK_OK;
}

/* The other checks trust the derivatives, which a callback may have got wrong. */
bk_status bk_verdict_check_optimality(bk_verdict *v, bk_system *system, double *residual,
                                      bk_error *error) {
    BK_TRY(bk_verify_pontryagin(system, residual, &v->checks, error));
    bk_error *finding = &v->wrong_jacobian;
    if (bk_graph_audit_callbacks(system->model->graph, finding)) {
        bk_system_linearize(system);
        (void)bk_agree(system->comm, finding->message[0] ? BK_ERR_CALLBACK : BK_OK, finding);
    }
    bk_graph_audit_callbacks(system->model->graph, NULL);
    return BK_OK;
}

/* Many switches that lie between nodes leave larger errors in the trajectory, which average out in
 * the objective. */
static double roughness(const bk_verdict *v, const bk_iterate *iterate) {
    const int excess = bk_events_switches(&v->events) - BK_FEW_SWITCHES;
    if (iterate->plan.knots == BK_KNOTS_FREE || excess <= 0) return 1;
    return fmin(BK_ROUGHNESS * sqrt(excess), BK_MOST_ROUGHNESS);
}

void bk_verdict_decide(bk_verdict *v, const bk_iterate *iterate, double tolerance) {
    /* An error e in the trajectory costs the objective about e^2, hence the roots. */
    const double root = sqrt(tolerance), rough = roughness(v, iterate);
    const bk_test tests[BK_TEST_COUNT] = {
        {v->worst.pulse > 0
             ? "a pulse of a rate or a cost lies between the nodes, which counts as a miss of"
             : "the independent flight strays from the returned states by",
         v->worst.defect, BK_DEFECT_LIMIT * root * rough},
        {"between nodes a constraint on the states is broken by", v->worst.state_violation,
         fmax(BK_STATE_LIMIT * tolerance, BK_LEAST_STATE_LIMIT)},
        {"between nodes a constraint is broken by", v->worst.other_violation,
         BK_DEFECT_LIMIT * root},
        {"the objective's estimated error is", v->estimate, tolerance},
        {"the Hamiltonian strays from its course by", v->checks.hamiltonian_error,
         fmax(BK_HAMILTONIAN_LIMIT * root * rough, BK_LEAST_DUAL_LIMIT)},
        {"the costate equations are off by", v->checks.costate_error,
         fmax(BK_COSTATE_LIMIT * root, BK_LEAST_DUAL_LIMIT)},
        {"other controls lower the Hamiltonian by", v->checks.minimum_principle_gap,
         fmax(root, BK_LEAST_GAP_LIMIT)},
    };
    v->outcome = BK_SOLVED;
    v->message.message[0] = '\0';
    for (int i = BK_TEST_COUNT - 1; i >= 0; i--) {
        v->tests[i] = tests[i];
        if (bk_test_passes(tests[i])) continue;
        v->outcome = BK_UNVERIFIED;
        bk_error_format(&v->message,
                        "on %ld nodes %s %.2g, above the limit of %.2g; the objective is good to "
                        "about %.1g",
                        bk_mesh_nodes(iterate->trajectory->mesh), tests[i].what, tests[i].figure,
                        tests[i].limit, fmax(v->estimate, v->checks.propagated_objective_error));
    }
}
