/* What the suites of the problem reader share. */
#ifndef BK_TESTS_READING_H
#define BK_TESTS_READING_H

#include "model/problem.h"
#include "support.h"

#include <string.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* `setting` may be NULL. */
static inline bk_problem *read_text(const char *text, const char *setting) {
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(bk_problem_parse("p.yaml", text, setting != NULL, &setting, &problem, &error), error);
    return problem;
}

static inline void assert_refusal(bk_status status, const bk_error *error, const char *place,
                                  const char *cause) {
    ck_assert_msg(status == BK_ERR_INPUT, "status %d where '%s' was due", (int)status, cause);
    ck_assert_msg(strncmp(error->message, place, strlen(place)) == 0 &&
                      strstr(error->message, cause),
                  "expected '%s ... %s', got: %s", place, cause, error->message);
}

static inline const bk_constant *constant_named(const bk_problem *problem, const char *name) {
    for (int i = 0; i < problem->constant_count; i++)
        if (strcmp(problem->constants[i].name, name) == 0) return &problem->constants[i];
    ck_abort_msg("no constant %s", name);
    return NULL;
}

/* The value of e with the problem's constants, where `symbol` is `value`. */
static inline double value_at(const bk_problem *problem, bk_expr e, bk_expr symbol, double value) {
    enum { MOST = 32 };
    bk_expr symbols[MOST] = {symbol};
    double values[MOST] = {value};
    ck_assert_int_lt(problem->constant_count, MOST);
    for (int i = 0; i < problem->constant_count; i++) {
        symbols[i + 1] = problem->constants[i].symbol;
        values[i + 1] = problem->constants[i].value;
    }
    return bk_value(problem->graph, e, problem->constant_count + 1, symbols, values);
}

#endif
