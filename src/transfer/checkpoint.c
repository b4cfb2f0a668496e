/* A checkpoint of a transfer holds the trials that the search has finished, and the iterate with
 * its resolution. Only an iterate from after the search is taken up again. */
#include "driver/checkpoint.h"
#include "base/agree.h"
#include "base/error.h"
#include "transfer/run.h"

#include <stdlib.h>
#include <string.h>

enum { TRIAL_VALUES = 3 };

/* The list starts with the trials, and then the times of the schedule. */
static void add_state(const bk_run *run, const bk_schedule *schedule, bk_result *iterate) {
    const bk_search *search = &run->search;
    const bk_resolution *r = &run->adapter.flow.resolution;
    bk_named_value trials[BK_MOST_TRIALS][TRIAL_VALUES];
    for (int i = 0; i < search->tried.count; i++) {
        trials[i][0] = (bk_named_value){"trial_start", search->tried.items[i].start};
        trials[i][1] = (bk_named_value){"trial_span", search->tried.items[i].span};
        trials[i][2] = (bk_named_value){"trial_objective", search->tried.items[i].objective};
    }
    bk_checkpoint_add(iterate, TRIAL_VALUES * search->tried.count, trials[0]);
    bk_named_value *times = BK_NEW(&iterate->arena, bk_named_value, schedule->count);
    for (int i = 0; times && i < schedule->count; i++)
        times[i] = (bk_named_value){"switch", schedule->times[i]};
    if (times) bk_checkpoint_add(iterate, schedule->count, times);
    const bk_named_value state[] = {{"aim", run->aim},
                                    {"switches", schedule->is_set ? schedule->count : -1},
                                    {"starts_on", schedule->starts_on},
                                    {"trials", search->tried.count},
                                    {"searched", !strcmp(search->stage, "sharpen")},
                                    {"dither", r->dither},
                                    {"frequency", r->frequency},
                                    {"wall_barrier", r->barrier},
                                    {"graze", r->graze},
                                    {"accuracy", r->accuracy},
                                    {"longest_arc", r->longest}};
    bk_checkpoint_add(iterate, sizeof state / sizeof *state, state);
}

bk_status bk_run_offer_checkpoint(bk_run *run, const bk_extremal *iterate,
                                  const bk_descent_state *state, bool is_at_rest) {
    const bk_options *options = run->options;
    if (!bk_checkpoint_is_due(options, run->log, is_at_rest)) return BK_OK;
    const double began = MPI_Wtime();
    bk_result *result = NULL;
    bk_status status =
        bk_run_report(run, &(bk_solution){.extremal = *iterate, .state = *state}, false, &result);
    if (status == BK_OK) {
        result->message = "a checkpoint of an unfinished solve";
        add_state(run, &iterate->schedule, result);
        status = bk_agree(run->log->comm, result->arena.failed ? BK_FAIL_MEMORY(run->error) : BK_OK,
                          run->error);
    }
    if (status == BK_OK)
        status = bk_checkpoint_hand_over(options, run->log, began, result, run->error);
    bk_result_destroy(&result);
    return status;
}

static void restore_trials(bk_run *run) {
    const double count = bk_checkpoint_state(run->options, "trials");
    const bk_named_values stored = run->options->guess->checkpoint;
    if (!(count >= 0 && count <= BK_MOST_TRIALS && TRIAL_VALUES * count <= stored.count)) return;
    const bk_named_value *v = stored.items;
    for (; run->search.tried.count < (int)count; v += TRIAL_VALUES)
        run->search.tried.items[run->search.tried.count++] =
            (bk_trial){v[0].value, v[1].value, v[2].value, 0};
}

static bool read_resolution(const bk_options *options, bk_resolution *r) {
    *r = (bk_resolution){.dither = bk_checkpoint_state(options, "dither"),
                         .frequency = bk_checkpoint_state(options, "frequency"),
                         .barrier = bk_checkpoint_state(options, "wall_barrier"),
                         .graze = bk_checkpoint_state(options, "graze"),
                         .accuracy = bk_checkpoint_state(options, "accuracy"),
                         .longest = bk_checkpoint_state(options, "longest_arc")};
    return r->dither >= 0 && r->frequency > 0 && r->barrier > 0 && r->graze > 0 &&
           r->accuracy > 0 && r->longest > 0;
}

/* False when out of memory. A schedule that does not make sense is left unset. */
static bool read_schedule(const bk_run *run, bk_schedule *schedule) {
    const bk_named_values stored = run->options->guess->checkpoint;
    const int first = TRIAL_VALUES * run->search.tried.count;
    const double count = bk_checkpoint_state(run->options, "switches");
    if (!(count >= 0 && first + count <= stored.count)) return true;
    if (!bk_schedule_reserve(schedule, (int)count)) return false;
    double latest = -INFINITY;
    for (int i = 0; i < (int)count; i++) {
        if (!(stored.items[first + i].value > latest)) return true;
        latest = schedule->times[i] = stored.items[first + i].value;
    }
    schedule->count = (int)count;
    schedule->is_set = true;
    schedule->starts_on = bk_checkpoint_state(run->options, "starts_on") == 1;
    return true;
}

/* Any other stored result can only replace the search where the file leaves nothing to search for.
 */
static bool replaces_search(const bk_transfer_model *model, const bk_result *guess) {
    return model->spans.low == model->spans.high &&
           fabs(guess->phases->duration - model->spans.low) < 0.05 * BK_TURN;
}

bk_status bk_run_resume(bk_run *run) {
    const bk_result *guess = run->options->guess;
    if (!guess || guess->phase_count != 1 || guess->phases->state_count != BK_TRANSFER_STATES)
        return BK_OK;
    const bool is_own = bk_checkpoint_state(run->options, "aim") == run->aim;
    if (is_own) restore_trials(run);
    if (is_own ? bk_checkpoint_state(run->options, "searched") != 1
               : !replaces_search(&run->model, guess))
        return BK_OK;
    bk_resolution resolution;
    const bool knows = is_own && read_resolution(run->options, &resolution);
    bk_schedule schedule = {0};
    const bool fits = !knows || read_schedule(run, &schedule);
    bk_status status =
        bk_agree(run->log->comm, fits ? BK_OK : BK_FAIL_MEMORY(run->error), run->error);
    if (status == BK_OK)
        status = bk_start_stored(&run->model, &run->adapter, guess, knows ? &resolution : NULL,
                                 &schedule, &run->solution);
    free(schedule.times);
    BK_TRY(status);
    bk_search_conclude(&run->search, &run->solution);
    BK_TRY(bk_adapt_descend(&run->adapter, run->options->tolerance, &run->solution));
    bk_transfer_model_free_span(&run->model);
    return BK_OK;
}
