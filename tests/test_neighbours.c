/* What a result says of nearby problems, and how it serves as their start. */
#include "solving.h"

static const struct {
    const char *file, *key;
    double value;
    const char *end; /* the name of its sensitivity, where the key is not a constant */
} inputs[] = {
    {"moon-lander.yaml", "g", 1.5, NULL},
    {"moon-lander.yaml", "states.h.initial", 10, "initial(h)"},
    {"bryson-denham.yaml", "l", 0.125, NULL},
    {"bryson-denham.yaml", "states.v.final", -1, "final(v)"},
    {"orbit-raising.yaml", "thrust", 0.1405, NULL},
    {"orbit-raising.yaml", "time.final", 3.32, "final(t)"},
    {"orbit-raising.yaml", "time.initial", 0.5, "initial(t)"},
    {"hanging-chain.yaml", "length", 4, NULL},
    {"cannonball.yaml", "muzzle_energy", 4e5, NULL},
    {"cannonball.yaml", "cd", 0.5, NULL},
    {"goddard-three-phase.yaml", "g", 32.174, NULL},
    {"more/bouncing-ball.yaml", "restitution", 0.8, NULL},
    {"more/branching-delivery.yaml", "phases.far.states.x.final", 3, "far.final(x)"},
};

static bk_result *solve_at(int index, double factor) {
    char setting[128];
    snprintf(setting, sizeof setting, "%s=%.17g", inputs[index].key, factor * inputs[index].value);
    return solve((request){.file = inputs[index].file, .settings = setting, .tolerance = 1e-8});
}

static double value_named(bk_named_values list, const char *name) {
    for (int i = 0; i < list.count; i++)
        if (!strcmp(list.items[i].name, name)) return list.items[i].value;
    return NAN;
}

START_TEST(a_sensitivity_matches_solving_again) {
    const double h = 4e-3;
    bk_result *here = solve_at(_i, 1), *above = solve_at(_i, 1 + h), *below = solve_at(_i, 1 - h);
    const double slope = (above->objective - below->objective) / (2 * h * inputs[_i].value);
    const double reported = inputs[_i].end ? value_named(here->end_effects, inputs[_i].end)
                                           : value_named(here->constant_effects, inputs[_i].key);
    ck_assert_double_eq_tol(reported, slope, 1e-4 * fabs(slope));
    bk_result_destroy(&here);
    bk_result_destroy(&above);
    bk_result_destroy(&below);
}
END_TEST

static const struct {
    request first, second;
    double optimum;
} restarts[] = {
    {{.file = "orbit-raising.yaml", .nodes = 33}, {.nodes = 600, .segments = 5}, 1.5252777006},
    {{.file = "shuttle-reentry.yaml", .nodes = 65, .segments = 2}, {0}, 34.141184284},
    {{.file = "goddard-three-phase.yaml", .nodes = 60}, {.segments = 6}, 18550.8718638},
    {{.file = "bryson-denham.yaml"}, {.settings = "l=0.125"}, 32.0 / 9},
    {{.file = "moon-lander.yaml", .settings = "g=1.4"}, {0}, 8.24621125123532},
};

START_TEST(a_result_on_another_mesh_is_a_good_start) {
    bk_result *guess = attempt(restarts[_i].first);
    request second = restarts[_i].second;
    second.file = restarts[_i].first.file;
    second.guess = guess;
    assert_optimum(second, restarts[_i].optimum, 1e-6);
    bk_result_destroy(&guess);
}
END_TEST

/* A disc in the way leaves two local optima, and only the guess can lead to the longer one. */
START_TEST(a_guess_chooses_among_local_optima) {
    const char *file = "more/obstacle.yaml";
    bk_result *guess = solve((request){.file = file, .settings = "path.0=x^2 + (y - 0.2)^2 >= 1"});
    const double arc = M_PI + 2 * atan(0.1) - 2 * acos(1 / sqrt(4.04));
    assert_optimum((request){.file = file, .guess = guess}, 2 * sqrt(3.04) + arc, 1e-6);
    bk_result_destroy(&guess);
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, a_sensitivity_matches_solving_again, COUNT(inputs));
    add_slow_tests(tests, a_result_on_another_mesh_is_a_good_start, COUNT(restarts));
    tcase_add_test(tests, a_guess_chooses_among_local_optima);
}
