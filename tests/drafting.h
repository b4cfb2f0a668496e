/* Small problems that are stated in code. */
#ifndef BK_TESTS_DRAFTING_H
#define BK_TESTS_DRAFTING_H

#include "support.h"

#include <birkhoff/birkhoff.h>
#include <math.h>
#include <string.h>

#define ASSERT_SAYS(text, words) ck_assert_msg(strstr(text, words), "'%s' lacks '%s'", text, words)

static inline void fix(bk_draft *draft, const char *name, bk_range_kind kind, double value) {
    bk_draft_range(draft, name, kind, value, value);
}

/* x' = u from x = 1 over one second. With the cost (x^2 + u^2) / 2 the optimum is tanh(1) / 2. */
static inline bk_draft *regulator(const char *cost) {
    bk_draft *draft = bk_draft_create("regulator");
    fix(draft, NULL, BK_INITIAL, 0);
    fix(draft, NULL, BK_FINAL, 1);
    bk_draft_state(draft, "x", "u");
    fix(draft, "x", BK_INITIAL, 1);
    bk_draft_control(draft, "u");
    bk_draft_minimize(draft, cost ? cost : "integral((x^2 + u^2)/2)");
    return draft;
}

/* Half the sum of the squares of two inputs. */
static inline int squares(int count, const double *in, double *out, void *context) {
    (void)context;
    for (int p = 0; p < count; p++) out[p] = (in[p] * in[p] + in[count + p] * in[count + p]) / 2;
    return 0;
}

static inline bk_status solve_draft(const bk_draft *draft, const bk_options *options, MPI_Comm comm,
                                    bk_result **result, bk_error *error) {
    bk_problem *problem = NULL;
    ASSERT_OK(bk_draft_build(draft, &problem, error), *error);
    const bk_status status = bk_solve(problem, options, comm, result, error);
    bk_problem_destroy(&problem);
    return status;
}

/* Asserts that the draft is solved, to the default tolerance. */
static inline bk_result *optimum_of(const bk_draft *draft, const bk_options *options, MPI_Comm comm,
                                    double objective) {
    bk_result *result = NULL;
    bk_error error;
    ASSERT_OK(solve_draft(draft, options, comm, &result, &error), error);
    ck_assert_msg(bk_result_outcome(result) == BK_SOLVED, "%s", bk_result_message(result));
    ck_assert_double_eq_tol(bk_result_objective(result), objective, 1e-6 * fabs(objective));
    return result;
}

/* The same, and destroys the draft. */
static inline void assert_solves(bk_draft *draft, MPI_Comm comm, double objective) {
    bk_result *result = optimum_of(draft, NULL, comm, objective);
    bk_result_destroy(&result);
    bk_draft_destroy(&draft);
}

#endif
