/* What a solve says when it cannot succeed. */
#include "solving.h"
#include "workspace.h"

#define UNIT_TIME "time: {initial: 0, final: 1}\n"

static const struct {
    request request;
    bk_outcome outcome;
    const char *parts[2]; /* of the message */
} failures[] = {
    {{.file = "hypersensitive.yaml", .nodes = 17}, BK_UNVERIFIED, {" nodes ", "good to about"}},
    {{.file = "robot-arm.yaml", .nodes = 17}, BK_UNVERIFIED, {" nodes ", "good to about"}},
    {{.file = "lq.yaml", .tolerance = 1e-17}, BK_UNVERIFIED, {"above the limit", "good to about"}},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 0, final: 2}}\n"
                        "controls: {u: {bounds: [-1, 1]}}\n"
                        "minimize: integral(u^2)\n"},
     BK_INFEASIBLE,
     {"test.yaml:2: ", "cannot be met"}},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 0}}\n"
                        "controls: {u: {bounds: [-1, 1]}}\n"
                        "path: [x >= 8*t*(1 - t) - 1]\n"
                        "minimize: integral(u^2)\n"},
     BK_INFEASIBLE,
     {"test.yaml:4: no trajectory was found on which 'x >= 8*t*(1 - t) - 1' is met",
      "; but the finding is local"}},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 0, final: 1}}\n"
                        "controls: {u: {}}\n"
                        "constraints: [initial(x) + final(x) == 3]\n"},
     BK_INFEASIBLE,
     {"test.yaml:", "cannot be met"}},
    {{.file = "moon-lander.yaml", .settings = "g=2.9"},
     BK_INFEASIBLE,
     {"moon-lander.yaml:", "cannot be met"}},
    {{.text = UNIT_TIME "states: {height: {rate: climb, initial: 0}}\n"
                        "controls: {climb: {}}\n"
                        "maximize: final(height)\n"},
     BK_NOT_CONVERGED,
     {"unbounded", "runs away"}},
    {{.text = UNIT_TIME "parameters: {gain: {}}\n"
                        "states: {x: {rate: -x, initial: 1}}\n"
                        "minimize: final(x) - gain\n"},
     BK_NOT_CONVERGED,
     {"unbounded", "gain runs away"}},
    {{.text = UNIT_TIME "states: {x: {rate: u + sqrt(-1 - x^2), initial: 1}}\n"
                        "controls: {u: {}}\n"
                        "minimize: integral(u^2)\n"},
     BK_NOT_CONVERGED,
     {"test.yaml:2: the rate of x is NaN", "sqrt"}},
    {{.text = UNIT_TIME "states: {x: {rate: u, initial: 1}}\n"
                        "controls: {u: {}}\n"
                        "minimize: integral(u^2 + x*log(0.75 - t))\n"},
     BK_NOT_CONVERGED,
     {"test.yaml:4: the objective is NaN", "log"}},
};

START_TEST(a_failure_names_its_cause) {
    bk_result *result = attempt(failures[_i].request);
    ck_assert_msg(result->outcome == failures[_i].outcome, "%s: %s",
                  bk_outcome_name(result->outcome), result->message);
    for (int i = 0; i < 2; i++) ASSERT_HOLDS(result->message, failures[_i].parts[i]);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_failure_names_its_cause, 0, COUNT(failures));
}
