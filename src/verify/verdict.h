/* Decides between solved and unverified. The calls come in the order below, and those that take a
 * system are collective. */
#ifndef BK_VERIFY_VERDICT_H
#define BK_VERIFY_VERDICT_H

#include "nlp/nlp.h"
#include "transcription/instance.h"
#include "verify/dips.h"

enum {
    BK_TEST_DEFECT,
    BK_TEST_STATE_LIMITS,
    BK_TEST_OTHER_LIMITS,
    BK_TEST_ESTIMATE,
    BK_TEST_HAMILTONIAN,
    BK_TEST_COSTATES,
    BK_TEST_MINIMUM,
    BK_TEST_COUNT
};

typedef struct {
    const char *what;
    double figure, limit; /* a figure that was not measured is NaN, and fails */
} bk_test;

static inline bool bk_test_passes(bk_test test) { return test.figure <= test.limit; }

typedef struct {
    bk_arena arena;
    bool is_measured;
    bk_segment_errors *segments, worst;
    bk_events events;
    bk_events switches; /* of the bang-bang controls; see transcription/switches.h */
    bk_crossing crossing;
    bk_checks checks;
    double estimate;         /* of the objective's relative error */
    bk_error wrong_jacobian; /* of a callback; or empty */
    bk_test tests[BK_TEST_COUNT];
    double violation; /* of a failure: the worst, in the user's units */
    bk_outcome outcome;
    bk_error message; /* why the outcome is not BK_SOLVED */
} bk_verdict;

bk_verdict bk_verdict_blank(void);
void bk_verdict_free(bk_verdict *verdict);

/* Finds how the segments' Chebyshev coefficients decay, and gives the sum. */
bk_status bk_verdict_find_decay(bk_verdict *v, const bk_system *system, const bk_iterate *iterate,
                                double *sum, bk_error *error);
/* Flies the controls, finds the events, and estimates the error. */
bk_status bk_verdict_measure(bk_verdict *v, const bk_instance *in, const bk_system *system,
                             const bk_iterate *iterate);
/* Pontryagin's conditions. `residual` is a linear vector, for scratch. */
bk_status bk_verdict_check_optimality(bk_verdict *v, bk_system *system, double *residual,
                                      bk_error *error);
void bk_verdict_decide(bk_verdict *v, const bk_iterate *iterate, double tolerance);

#endif
