/* The four direct forms and the sixteen indirect ones. */
#include "opened.h"

enum { DIRECT = 4, FORMS = 20, GRIDS = 7, TIMES = 41, MOST_STATES = 4 };
static const char *const forms[FORMS] = {"a",     "b",     "a*",   "b*",   "a,a",   "a,b",  "a,a*",
                                         "a,b*",  "b,a",   "b,b",  "b,a*", "b,b*",  "a*,a", "a*,b",
                                         "a*,a*", "a*,b*", "b*,a", "b*,b", "b*,a*", "b*,b*"};
static const char *const grids[GRIDS] = {"cgl", "cg", "cgr", "lgl", "lg", "lgr", "gegenbauer:1.25"};

static bk_options options_for(const char *form, const char *grid, long nodes) {
    bk_options options = bk_options_default();
    bk_error error;
    ASSERT_OK(bk_options_set_form(&options, form, &error), error);
    ASSERT_OK(bk_options_set_grid(&options, grid, &error), error);
    options.nodes = nodes;
    options.tolerance = 1e-9;
    return options;
}

static bk_result *solve_in(const char *file, bk_options options) {
    bk_problem *problem = problem_of((request){.file = file});
    bk_result *result = NULL;
    bk_error error;
    ASSERT_OK(bk_solve(problem, &options, MPI_COMM_WORLD, &result, &error), error);
    bk_problem_destroy(&problem);
    ck_assert_msg(result->outcome <= BK_UNVERIFIED && !strcmp(result->form, options.form_name),
                  "form %s on %s ends %s in form %s", options.form_name, options.grid,
                  bk_outcome_name(result->outcome), result->form);
    return result;
}

/* At evenly spaced times. */
static void sample_costates(const bk_result *result, double *costates) {
    double times[TIMES], start = 0, end = 0;
    bk_error error;
    bk_result_phase_span(result, 0, &start, &end);
    for (int i = 0; i < TIMES; i++) times[i] = end * (i / (TIMES - 1.0));
    ASSERT_OK(bk_result_sample(result, 0, TIMES, times, NULL, NULL, costates, &error), error);
}

/* The regulator's costate is sinh(1 - t) / cosh 1. */
static double regulator_error(const bk_result *result) {
    double costates[TIMES], worst = 0;
    sample_costates(result, costates);
    for (int i = 0; i < TIMES; i++) {
        const double miss = fabs(costates[i] - sinh(1 - i / (TIMES - 1.0)) / cosh(1));
        if (!(miss <= worst)) worst = miss;
    }
    return worst;
}

START_TEST(every_form_on_every_grid_solves_the_regulator) {
    for (int g = 0; g < GRIDS; g++) {
        bk_result *result = solve_in("lq.yaml", options_for(forms[_i], grids[g], 72));
        assert_objective(result, tanh(1) / 2, _i < DIRECT ? 1e-6 : 1e-10);
        /* On Legendre's grids, the adjoint of B is an exact integrator too. */
        const bool spectral = _i >= DIRECT || grids[g][0] == 'l';
        ck_assert_double_lt(regulator_error(result), spectral ? 1e-10 : 5e-2);
        bk_result_destroy(&result);
    }
}
END_TEST

static double costate_distance(const bk_result *a, const bk_result *b) {
    double first[MOST_STATES * TIMES], second[MOST_STATES * TIMES], worst = 0;
    sample_costates(a, first);
    sample_costates(b, second);
    for (int i = 0; i < MOST_STATES * TIMES; i++)
        if (!(fabs(first[i] - second[i]) <= worst)) worst = fabs(first[i] - second[i]);
    return worst;
}

/* Each form takes one grid, or all of them where BK_EVERY_GRID is set. */
START_TEST(every_form_raises_the_orbit_with_the_same_costates) {
    const char *const file = "orbit-raising.yaml";
    bk_result *reference = solve_in(file, options_for("a,b", "cgl", 512));
    for (int k = 0; k < FORMS * GRIDS; k++) {
        const int f = k / GRIDS, g = k % GRIDS;
        if (f % GRIDS != g && !getenv("BK_EVERY_GRID")) continue;
        bk_result *result = solve_in(file, options_for(forms[f], grids[g], 256));
        assert_objective(result, 1.5252777006, 1e-7);
        const double distance = costate_distance(result, reference);
        ck_assert_msg(distance < (f < DIRECT && grids[g][0] != 'l' ? 5e-2 : 1e-5), "%s on %s: %g",
                      forms[f], grids[g], distance);
        bk_result_destroy(&result);
    }
    bk_result_destroy(&reference);
}
END_TEST

/* The covector mapping: the multipliers of a and b, over w, are those of a* and b*. */
START_TEST(raw_multipliers_map_to_the_starred_forms_costates) {
    const char *const file = "orbit-raising.yaml";
    bk_result *raw = solve_in(file, options_for(forms[_i % 2], grids[_i], 96));
    bk_result *starred = solve_in(file, options_for(forms[_i % 2 + 2], grids[_i], 96));
    ck_assert_double_lt(costate_distance(raw, starred), 1e-7);
    bk_result_destroy(&raw);
    bk_result_destroy(&starred);
}
END_TEST

static double regulator_error_on(const char *form, long nodes) {
    bk_options options = options_for(form, "cgl", nodes);
    options.segments = 1;
    bk_result *result = solve_in("lq.yaml", options);
    const double miss = regulator_error(result);
    bk_result_destroy(&result);
    return miss;
}

START_TEST(direct_costates_on_the_lobatto_grid_converge_as_the_square) {
    const double order = log2(regulator_error_on("a", 64) / regulator_error_on("a", 256)) / 2;
    ck_assert_double_eq_tol(order, 2, 0.3);
}
END_TEST

/* Each doubling gains more digits than the one before, which no fixed order does. */
START_TEST(indirect_costates_converge_spectrally) {
    const char *const file = "orbit-raising.yaml";
    bk_options options = options_for("b,a*", "cgl", 1024);
    options.segments = 1;
    options.tolerance = 1e-11;
    bk_result *reference = solve_in(file, options);
    double misses[3];
    for (int k = 0; k < COUNT(misses); k++) {
        options.nodes = 64L << k;
        bk_result *result = solve_in(file, options);
        misses[k] = costate_distance(result, reference);
        bk_result_destroy(&result);
    }
    ck_assert_msg(misses[2] < 1e-7 && misses[1] / misses[2] > 2 * misses[0] / misses[1],
                  "%g, %g, %g", misses[0], misses[1], misses[2]);
    bk_result_destroy(&reference);
}
END_TEST

/* The thrust is 0 and then 3, so any ripple adds to a total variation of 3. Every form runs on
 * the first grid, and a direct form on every grid, where one node by the switch may lie between. */
START_TEST(the_landing_has_no_ripple) {
    enum { DENSE = 2001 };
    bk_options options =
        options_for(forms[_i < FORMS ? _i : _i % DIRECT], grids[_i < FORMS ? 0 : _i - FORMS], 0);
    options.tolerance = 1e-6;
    bk_result *result = solve_in("moon-lander.yaml", options);
    ck_assert_int_eq(result->outcome, BK_SOLVED);
    double times[DENSE], thrust[DENSE], start = 0, end = 0, variation = 0;
    bk_error error;
    bk_result_phase_span(result, 0, &start, &end);
    for (int i = 0; i < DENSE; i++) times[i] = end * (i / (DENSE - 1.0));
    ASSERT_OK(bk_result_sample(result, 0, DENSE, times, NULL, thrust, NULL, &error), error);
    for (int i = 0; i < DENSE; i++) {
        ck_assert(thrust[i] >= 0 && thrust[i] <= 3);
        /* The burn uses sqrt(68) of fuel, and lasts to the end. */
        const double into_burn = times[i] - (end - sqrt(68) / 3);
        if (fabs(into_burn) > 0.02) ck_assert_double_eq_tol(thrust[i], into_burn > 0 ? 3 : 0, 1e-3);
        if (i) variation += fabs(thrust[i] - thrust[i - 1]);
    }
    if (!strcmp(options.grid, "cgl")) ck_assert_double_eq_tol(variation, 3, 1e-3);
    bk_result_destroy(&result);
}
END_TEST

/* The regulator's system at its optimum, with a form's own matrix applied to sin 1, sin 2, ... and
 * to cos 1, cos 2, ... Gives the first product, and how far the matrix is from symmetric. */
static double probe_form(opened *o, const char *name, double *product) {
    bk_system *system = o->system;
    const size_t count = bk_linear_count(system);
    double *x = new_vector(o), *y = new_vector(o), *other = new_vector(o), sums[2] = {0, 0};
    bk_krylov *krylov = NULL;
    bool convex = false, regular = false;
    system->form = options_for(name, "cgl", 0).form;
    ASSERT_OK(bk_krylov_create(system, &o->solver.tuning, &krylov, &o->error), o->error);
    ASSERT_OK(bk_krylov_prepare(krylov, &convex, &regular, &o->error), o->error);
    for (size_t i = 0; i < count; i++) x[i] = sin((double)i + 1), y[i] = cos((double)i + 1);
    bk_krylov_multiply(krylov, x, product);
    bk_krylov_multiply(krylov, y, other);
    for (size_t i = 0; i < count; i++) {
        sums[0] += y[i] * product[i] - x[i] * other[i];
        sums[1] += fabs(y[i] * product[i]);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    bk_krylov_destroy(&krylov);
    return fabs(sums[0]) / sums[1];
}

static void open_regulator(opened *o) {
    open_solution(o, (request){.file = "lq.yaml"});
    bk_system_linearize(o->system);
    bk_kkt_condense(o->system);
}

/* A direct form's matrix is the Hessian of a Lagrangian, which pins down its weights. */
START_TEST(no_two_forms_have_one_matrix_and_only_direct_ones_are_symmetric) {
    opened o;
    open_regulator(&o);
    double *products[FORMS];
    for (int f = 0; f < FORMS; f++) {
        const double asymmetry = probe_form(&o, forms[f], products[f] = new_vector(&o));
        ck_assert_msg(f < DIRECT ? asymmetry < 1e-13 : asymmetry > 1e-10, "%s: %g", forms[f],
                      asymmetry);
        for (int other = 0; other < f; other++) {
            double distance = 0;
            for (size_t i = 0; i < bk_linear_count(o.system); i++)
                distance += fabs(products[f][i] - products[other][i]);
            MPI_Allreduce(MPI_IN_PLACE, &distance, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
            ck_assert_msg(distance > 1e-8, "%s is %s", forms[f], forms[other]);
        }
    }
    close_problem(&o);
}
END_TEST

/* The indirect steps fail on this problem today. Either way, solved must mean in that form. */
START_TEST(a_form_that_is_not_reached_is_not_called_solved) {
    bk_problem *problem = problem_of((request){.file = "goddard-three-phase.yaml"});
    bk_options options = options_for("a,b", "cgl", 0);
    options.tolerance = 1e-6;
    bk_result *result = NULL;
    bk_error error;
    ASSERT_OK(bk_solve(problem, &options, MPI_COMM_WORLD, &result, &error), error);
    ck_assert_int_eq(result->outcome, strcmp(result->form, "a,b") ? BK_UNVERIFIED : BK_SOLVED);
    bk_result_destroy(&result);
    bk_problem_destroy(&problem);
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, every_form_on_every_grid_solves_the_regulator, FORMS);
    tcase_add_test(tests, every_form_raises_the_orbit_with_the_same_costates);
    add_slow_tests(tests, raw_multipliers_map_to_the_starred_forms_costates, GRIDS);
    tcase_add_test(tests, direct_costates_on_the_lobatto_grid_converge_as_the_square);
    tcase_add_test(tests, indirect_costates_converge_spectrally);
    add_slow_tests(tests, the_landing_has_no_ripple, FORMS + GRIDS);
    tcase_add_test(tests, a_form_that_is_not_reached_is_not_called_solved);
    tcase_add_test(tests, no_two_forms_have_one_matrix_and_only_direct_ones_are_symmetric);
}
