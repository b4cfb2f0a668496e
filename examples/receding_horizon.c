/* A receding horizon: plan over the next second, apply the first control, and plan again from the
 * last plan. For x' = u and the cost (x^2 + u^2) / 2, the first control is -tanh(1) x. */
#include <birkhoff/birkhoff.h>
#include <math.h>
#include <stdlib.h>

enum { STEPS = 20 };
static const double PERIOD = 0.1;

static bk_draft *regulator(void) {
    bk_draft *draft = bk_draft_create("regulator");
    bk_draft_state(draft, "x", "u");
    bk_draft_control(draft, "u");
    bk_draft_range(draft, NULL, BK_DURATION, 1, 1);
    bk_draft_minimize(draft, "integral((x^2 + u^2)/2)");
    return draft;
}

/* Replaces *plan by one that starts from x at time t. */
static bk_status replan(bk_draft *draft, bk_options *options, double t, double x, bk_result **plan,
                        bk_error *error) {
    bk_problem *problem = NULL;
    bk_result *last = *plan;
    *plan = NULL;
    bk_draft_range(draft, NULL, BK_INITIAL, t, t);
    bk_draft_range(draft, "x", BK_INITIAL, x, x);
    bk_options_set_guess(options, last);
    bk_status status = bk_draft_build(draft, &problem, error);
    if (status == BK_OK) status = bk_solve(problem, options, MPI_COMM_SELF, plan, error);
    bk_problem_destroy(&problem);
    bk_result_destroy(&last);
    return status;
}

int main(void) {
    bk_options *options = NULL;
    if (bk_options_create(&options) != BK_OK) return EXIT_FAILURE;
    bk_draft *draft = regulator();
    bk_result *plan = NULL;
    bk_error error;
    double x = 1, u = 0;
    int step = 0;
    for (; step < STEPS; step++) {
        const double t = step * PERIOD;
        if (replan(draft, options, t, x, &plan, &error) != BK_OK ||
            bk_result_sample(plan, 0, 1, &t, NULL, &u, NULL, &error) != BK_OK) {
            fprintf(stderr, "%s\n", error.message);
            break;
        }
        printf("t = %.1f  x = %.9f  u = %.9f  %s\n", t, x, u,
               bk_outcome_name(bk_result_outcome(plan)));
        if (bk_result_outcome(plan) != BK_SOLVED) break;
        x += PERIOD * u; /* the plant */
    }
    bk_result_destroy(&plan);
    bk_draft_destroy(&draft);
    bk_options_destroy(&options);
    bk_finalize();
    const double exact = pow(1 - PERIOD * tanh(1), STEPS);
    printf("x ends at %.9f; the closed form is %.9f\n", x, exact);
    return step == STEPS && fabs(x - exact) < 1e-7 ? EXIT_SUCCESS : EXIT_FAILURE;
}
