#include "driver/checkpoint.h"

#include "base/agree.h"
#include "base/hash.h"
#include "base/parameters.h"
#include "model/problem.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

void bk_fingerprint(const bk_problem *problem, const bk_options *options,
                    char text[BK_FINGERPRINT_SIZE]) {
    const bk_options asked = options ? *options : bk_options_default();
    uint64_t tolerance = 0;
    memcpy(&tolerance, &asked.tolerance, sizeof tolerance);
    char choices[160];
    snprintf(choices, sizeof choices, "%ld %d %" PRIx64 " %s %s", asked.nodes, asked.segments,
             tolerance, asked.grid, asked.form_name);
    if (asked.starts > 1 && !problem->transfer)
        snprintf(choices + strlen(choices), sizeof choices - strlen(choices), " %d", asked.starts);
    uint64_t hash = bk_hash_text(problem->table_hash, choices);
    hash = bk_hash_text(hash, problem->source ? problem->source : "");
    for (int i = 0; i < problem->setting_count; i++)
        hash = bk_hash_text(hash, problem->settings[i]);
    snprintf(text, BK_FINGERPRINT_SIZE, "%016" PRIx64, hash);
}

double bk_checkpoint_state(const bk_options *options, const char *name) {
    const bk_result *guess = options->guess;
    if (!guess || strcmp(bk_result_fingerprint(guess), options->fingerprint) != 0) return NAN;
    for (int i = 0; i < guess->checkpoint.count; i++)
        if (!strcmp(guess->checkpoint.items[i].name, name)) return guess->checkpoint.items[i].value;
    return NAN;
}

void bk_checkpoint_add(bk_result *result, int count, const bk_named_value *values) {
    const bk_named_values old = result->checkpoint;
    bk_named_value *all = BK_NEW(&result->arena, bk_named_value, old.count + count);
    if (!all) return;
    for (int i = 0; i < old.count + count; i++)
        all[i] = i < old.count ? old.items[i] : values[i - old.count];
    result->checkpoint = (bk_named_values){old.count + count, all};
}

/* A grid that took less time than a few checkpoints is cheaper to solve again than to store. */
bool bk_checkpoint_is_due(const bk_options *options, const bk_log *log, bool grid_is_done) {
    if (!options->checkpoint) return false;
    double wait = options->checkpoint_seconds;
    if (grid_is_done)
        wait = log->interrupted ? 0
                                : fmin(wait, fmax(BK_LEAST_CHECKPOINT_WAIT,
                                                  BK_WAIT_OVER_COST * log->checkpoint_cost));
    int due = MPI_Wtime() - log->started - log->checkpoint_at >= wait;
    MPI_Bcast(&due, 1, MPI_INT, 0, log->comm);
    return due;
}

bk_status bk_checkpoint_hand_over(const bk_options *options, bk_log *log, double began,
                                  bk_result *iterate, bk_error *error) {
    const bk_status status = options->checkpoint(iterate, options->checkpoint_context, error);
    log->checkpoint_cost = MPI_Wtime() - began;
    log->checkpoint_at = MPI_Wtime() - log->started;
    return bk_agree(log->comm, status, error);
}
