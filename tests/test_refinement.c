/* The parts of mesh refinement, each by itself: the estimate, the events, the marks and the meshes.
 */
#include "adapt/mark.h"
#include "adapt/sizes.h"
#include "opened.h"

static opened o;

/* With x' = u from 0 to 1 and the cost e^(8t) u^2, the optimum is 8 / (1 - e^-8). */
START_TEST(the_estimate_is_twice_the_error_of_a_coarse_mesh) {
    bk_result *result = attempt((request){.text = "time: {initial: 0, final: 1}\n"
                                                  "states: {x: {rate: u, initial: 0, final: 1}}\n"
                                                  "controls: {u: {bounds: [-50, 50]}}\n"
                                                  "minimize: integral(exp(8*t)*u^2)\n",
                                          .nodes = 5 + 2 * _i,
                                          .segments = 1,
                                          .tolerance = 1e-12});
    const double error = fabs(result->objective * (1 - exp(-8)) / 8 - 1);
    ck_assert_double_gt(error, 1e-9);
    ck_assert_double_gt(result->error_estimate, error);
    ck_assert_double_lt(result->error_estimate, 10 * error);
    ck_assert_int_eq(result->outcome, BK_UNVERIFIED);
    bk_result_destroy(&result);
}
END_TEST

/* Bryson and Denham's limit l = 1/9 holds from t = 3 l to t = 1 - 3 l. */
START_TEST(the_events_are_the_ends_of_a_boundary_arc) {
    open_solution(&o, (request){.file = "bryson-denham.yaml"});
    const bk_events *events = &o.level.verdict.events;
    const bk_event *first = events->items, *last = first + events->count - 1;
    ck_assert(events->count >= 2 && first->activates && !last->activates);
    ck_assert_double_eq_tol(first->at, 1.0 / 3, 0.03); /* the contact is of third order */
    ck_assert_double_eq_tol(last->at, 2.0 / 3, 0.03);
    close_problem(&o);
}
END_TEST

START_TEST(only_segments_that_fail_a_test_are_marked) {
    bk_segment segments[4] = {{0}};
    bk_segment_errors errors[4] = {
        {.decay = 1}, {.defect = 2}, {.state_violation = 2}, {.excess = -1}};
    bk_level level = {{.trajectory = &(bk_trajectory){.mesh = {4, segments}}},
                      .verdict = {.segments = errors, .worst = {.decay = 1, .excess = 1}}};
    const struct {
        int test;
        bool marked[4];
    } wanted[] = {{BK_TEST_DEFECT, {0, 1, 0, 0}},
                  {BK_TEST_STATE_LIMITS, {0, 0, 1, 0}},
                  {BK_TEST_ESTIMATE, {1, 0, 0, 1}},
                  {BK_TEST_COSTATES, {1, 0, 0, 0}}};
    bool marked[4] = {0};
    level.verdict.tests[wanted[_i].test] = (bk_test){"", 2, 1};
    bk_mark_segments(&level, 1e-6, marked);
    ck_assert_mem_eq(marked, wanted[_i].marked, sizeof marked);
}
END_TEST

static void assert_tiles(bk_mesh mesh, int phases) {
    int phase = 0;
    double reached = 0;
    for (const bk_segment *s = mesh.segments; s < mesh.segments + mesh.count; s++) {
        ck_assert(s->phase == phase && s->from == reached && s->to > s->from);
        ck_assert(s == mesh.segments || s->rank >= s[-1].rank);
        phase += s->to == 1;
        reached = s->to == 1 ? 0 : s->to;
    }
    ck_assert_int_eq(phase, phases);
}

static bool has_knot(bk_mesh mesh, const bk_event *e) {
    for (const bk_segment *s = mesh.segments; s < mesh.segments + mesh.count; s++)
        if (s->phase == e->phase && fabs(s->to - e->at) < 1e-12) return true;
    return false;
}

START_TEST(new_meshes_tile_their_phases_with_a_knot_on_each_event) {
    enum { PHASES = 2, EACH = 5 };
    uint64_t seed = 1 + (uint64_t)_i;
    bk_arena arena = {0};
    const bk_mesher mesher = {&arena, "cgl", .ranks = 3};
    const double nodes[PHASES] = {700 + 500 * random_uniform(&seed), 900};
    const bk_mesh old = bk_mesh_uniform(mesher, PHASES, nodes, 0);
    assert_tiles(old, PHASES);
    ck_assert_double_ge((double)bk_mesh_nodes(old), nodes[0] + nodes[1]);
    bk_event items[PHASES * EACH];
    for (int i = 0; i < PHASES * EACH; i++)
        items[i] = (bk_event){i / EACH, .at = (i % EACH + 0.5 + 0.3 * random_uniform(&seed)) / EACH,
                              .spacing = 1e-3, .jumps = true};
    const bk_events events = {.count = PHASES * EACH, .items = items};
    const bk_mesh meshes[] = {bk_mesh_refine(mesher, old, NULL, &events, BK_GROW_MARKED),
                              bk_mesh_on_switches(mesher, old, &events, NULL)};
    for (int m = 0; m < COUNT(meshes); m++) {
        assert_tiles(meshes[m], PHASES);
        ck_assert_int_ge(bk_mesh_nodes(meshes[m]), bk_mesh_nodes(old));
        for (int i = 0; i < events.count; i++) ck_assert(has_knot(meshes[m], &items[i]));
    }
    bk_arena_free(&arena);
}
END_TEST

/* The solution is flat but for a thin layer at each end. */
START_TEST(nodes_go_where_the_solution_is_steep) {
    open_solution(&o, (request){.file = "hypersensitive.yaml"});
    const bk_mesh mesh = bk_level_mesh(&o.level);
    const bk_segment *middle = mesh.segments;
    while (middle->to < 0.5) middle++;
    const double densest = mesh.segments->degree / mesh.segments->to;
    ck_assert_double_gt(densest, 10 * middle->degree / (middle->to - middle->from));
    close_problem(&o);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_estimate_is_twice_the_error_of_a_coarse_mesh, 0, 3);
    tcase_add_test(tests, the_events_are_the_ends_of_a_boundary_arc);
    tcase_add_loop_test(tests, only_segments_that_fail_a_test_are_marked, 0, 4);
    tcase_add_loop_test(tests, new_meshes_tile_their_phases_with_a_knot_on_each_event, 0, 20);
    tcase_add_test(tests, nodes_go_where_the_solution_is_steep);
}
