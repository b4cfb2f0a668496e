/* What a solve returns. */
#ifndef BIRKHOFF_RESULT_H
#define BIRKHOFF_RESULT_H

#include <birkhoff/status.h>
#include <mpi.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The trajectory is spread over the ranks of the communicator that solved or loaded it, which must
 *  outlive it; every rank has all the rest. "Collective" below means over that communicator, and
 *  every rank then gets the same status and message. */
typedef struct bk_result bk_result;

typedef enum {
    BK_SOLVED = 0, /**< Converged, and the independent checks hold. */
    BK_UNVERIFIED, /**< Converged on its grid, but a check fails. */
    BK_INFEASIBLE,
    BK_NOT_CONVERGED,
    BK_INTERRUPTED
} bk_outcome;

typedef enum { BK_STATES, BK_CONTROLS } bk_variable_kind;
typedef enum { BK_CSV, BK_JSON } bk_text_format;

/** The `status` of the summary, such as "not_converged". Static text, never NULL. */
BK_API const char *bk_outcome_name(bk_outcome outcome);

BK_API bk_outcome bk_result_outcome(const bk_result *result);
/** Why the outcome is not BK_SOLVED; empty where it is. The result owns the text. */
BK_API const char *bk_result_message(const bk_result *result);
/** With the user's sign and units. */
BK_API double bk_result_objective(const bk_result *result);
/** NaN where there is no such parameter. */
BK_API double bk_result_parameter(const bk_result *result, const char *name);
/** The objective's derivative by a constant or a fixed end, as in "mass" or "initial(x)". NaN where
 *  the result has none of that name. */
BK_API double bk_result_sensitivity(const bk_result *result, const char *name);
/** What bk_fingerprint gave for its input; empty if it was not stored. The result owns the text. */
BK_API const char *bk_result_fingerprint(const bk_result *result);
/** The summary as JSON, with no last newline. The caller frees *json with free(). */
BK_API bk_status bk_result_summary(const bk_result *result, char **json, bk_error *error);
/** Frees *result, which may be NULL, and clears it. */
BK_API void bk_result_destroy(bk_result **result);

BK_API int bk_result_phase_count(const bk_result *result);
/** NULL where there is no such phase. The result owns the text. */
BK_API const char *bk_result_phase_name(const bk_result *result, int phase);
/** Both are NaN where there is no such phase. */
BK_API void bk_result_phase_span(const bk_result *result, int phase, double *start, double *end);
/** 0 where there is no such phase. */
BK_API int bk_result_variable_count(const bk_result *result, int phase, bk_variable_kind kind);
/** NULL where there is no such variable. The result owns the text. */
BK_API const char *bk_result_variable_name(const bk_result *result, int phase,
                                           bk_variable_kind kind, int index);

/** Collective. Gives every rank the whole trajectory. Each then holds the result alone, as after
 *  bk_result_load with MPI_COMM_NULL, and may pass it as the guess on any communicator. */
BK_API bk_status bk_result_gather(bk_result *result, bk_error *error);
/** The numbers of trajectory.csv, of a result that one process holds. *names is a JSON list of the
 *  columns after `phase`. Column k at node i is (*values)[k * *nodes + i], which is NaN where the
 *  phase has no such variable. The caller frees *names and *values with free(). */
BK_API bk_status bk_result_trajectory(const bk_result *result, char **names, size_t *nodes,
                                      double **values, bk_error *error);

/** Collective. Values at `count` times of one phase, in any order but the same on every rank.
 *  Variable k at time i goes to [k * count + i]. Any of the three arrays may be NULL. */
BK_API bk_status bk_result_sample(const bk_result *result, int phase, int count,
                                  const double *times, double *states, double *controls,
                                  double *costates, bk_error *error);
/** Collective. Rank 0 writes the same values as a table. A negative `phase` stands for all, and
 *  NULL `times` for `count` evenly spaced ones from the start to the end. */
BK_API bk_status bk_result_tabulate(const bk_result *result, int phase, int count,
                                    const double *times, bk_text_format format, FILE *stream,
                                    bk_error *error);

/** Collective. Makes the folder and tests that every rank can write there, so that a long solve
 *  need not end in a failure to save. `comm` may be MPI_COMM_NULL, which needs no MPI. */
BK_API bk_status bk_result_prepare_folder(const char *folder, MPI_Comm comm, bk_error *error);
/** Collective. Writes summary.json, trajectory.csv and solution.h5. They replace earlier files
 *  only once all three are complete. */
BK_API bk_status bk_result_save(const bk_result *result, const char *folder, bk_error *error);
#define BK_CHECKPOINT_FILE "checkpoint.h5"
/** Collective. Replaces that file of the folder, whole or not at all. bk_result_load reads it. */
BK_API bk_status bk_result_save_checkpoint(const bk_result *result, const char *folder,
                                           bk_error *error);
/** Collective. Reads a folder's solution.h5, or that file itself, and spreads it over `comm`. With
 *  MPI_COMM_NULL this process holds it all and needs no MPI. On failure *out is NULL. */
BK_API bk_status bk_result_load(const char *path, MPI_Comm comm, bk_result **out, bk_error *error);
/** Runs gnuplot to draw PNG and SVG pictures of a result that one process holds. */
BK_API bk_status bk_result_plot(const bk_result *result, const char *folder, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
