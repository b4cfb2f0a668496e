/* The values of a result at given times of a phase, as those of a problem's variables. They go by
 * name, so the result may be of another problem. */
#ifndef BK_DRIVER_ARCS_SAMPLES_H
#define BK_DRIVER_ARCS_SAMPLES_H

#include "model/problem.h"
#include "model/result.h"

/* The variables are the phase's states, its controls, the parameters and the time. */
typedef struct {
    int width, count;
    bk_expr *symbols;
    const double **rows; /* for each variable its values, or NULL where the result lacks it */
    double *point;       /* scratch */
} bk_samples_of_phase;

/* Collective. The times must outlive the samples. */
bk_status bk_sample_phase(const bk_problem *problem, const bk_result *result, int phase, int count,
                          const double *times, bk_arena *arena, bk_samples_of_phase *out,
                          bk_error *error);
/* An expression with no constants in it, at each of the times. */
void bk_samples_evaluate(const bk_samples_of_phase *samples, bk_graph *graph, bk_expr e,
                         double *values);

#endif
