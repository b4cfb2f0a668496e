#include "driver/resume.h"

#include "driver/checkpoint.h"
#include "driver/report.h"

/* The unknowns that belong to no node: the border, and then the end multipliers. */
static int count_border(const bk_model *model) {
    int count = model->q_count;
    for (int k = 0; k < model->phase_count; k++) count += model->blocks[k].state_count;
    return count;
}

static int count_statics(const bk_model *model) {
    return count_border(model) + bk_model_ends(model)->row_count;
}

static double *static_unknown(const bk_model *model, const bk_trajectory *trajectory, int index) {
    const int border = count_border(model);
    return index < border ? trajectory->border + index : trajectory->ends + index - border;
}

/* Another version of the program may have formulated the same input in another way. */
bool bk_resumes(const bk_instance *in) {
    const bk_result *guess = in->options->guess;
    const bk_model *model = in->model;
    bool fits = bk_checkpoint_state(in->options, "relaxed") == model->relaxed &&
                bk_checkpoint_state(in->options, "statics") == count_statics(model) &&
                guess->checkpoint.count > count_statics(model) &&
                guess->phase_count == model->phase_count;
    for (int k = 0; fits && k < model->phase_count; k++)
        fits = guess->phases[k].multiplier_count == model->blocks[k].row_count;
    return fits;
}

void bk_resume(const bk_instance *in, bk_level *level) {
    const bk_options *options = in->options;
    bk_iterate *iterate = &level->iterate;
    for (int i = 0; i < count_statics(in->model); i++)
        *static_unknown(in->model, iterate->trajectory, i) =
            options->guess->checkpoint.items[i].value;
    iterate->trajectory->barrier = bk_checkpoint_state(options, "barrier");
    iterate->ending = BK_END_CONVERGED;
    iterate->objective = (in->problem->maximize ? -1 : 1) * options->guess->objective;
    iterate->earlier = bk_checkpoint_state(options, "objective_before");
    iterate->plan.low_order = bk_checkpoint_state(options, "first_grid") == 1;
    if (bk_checkpoint_state(options, "knotted") == 1) iterate->plan.knots = BK_KNOTS_ON_EVENTS;
    if (bk_checkpoint_state(options, "on_switches") == 1 && in->traits.separable)
        iterate->plan.knots = BK_KNOTS_FREE;
}

static void add_state(const bk_model *model, const bk_iterate *iterate, bk_result *result) {
    const int count = count_statics(model);
    bk_named_value *statics = BK_NEW(&result->arena, bk_named_value, count);
    if (!statics) return;
    for (int i = 0; i < count; i++)
        statics[i] = (bk_named_value){"static", *static_unknown(model, iterate->trajectory, i)};
    result->checkpoint = (bk_named_values){count, statics};
    const bk_named_value state[] = {{"statics", count},
                                    {"barrier", iterate->trajectory->barrier},
                                    {"objective_before", iterate->earlier},
                                    {"first_grid", iterate->plan.low_order},
                                    {"relaxed", model->relaxed},
                                    {"knotted", iterate->plan.knots != BK_KNOTS_ANYWHERE},
                                    {"on_switches", iterate->plan.knots == BK_KNOTS_FREE}};
    bk_checkpoint_add(result, sizeof state / sizeof *state, state);
}

/* Reporting converts the trajectory, so it works on a copy. */
static bk_status report_point(bk_solver *solver, const bk_system *system, bk_level *copy,
                              bk_result **out) {
    bk_instance *in = &solver->instance;
    copy->iterate.ending = BK_END_INTERRUPTED;
    copy->iterate.objective = bk_measure_merit(system, false).objective * in->model->objective_unit;
    copy->verdict.outcome = BK_INTERRUPTED;
    bk_error_format(&copy->verdict.message, "a checkpoint of an unfinished solve");
    BK_TRY(bk_trajectory_create(in->program, system->mesh, in->comm, &copy->iterate.trajectory,
                                in->error));
    bk_trajectory_store(copy->iterate.trajectory, system);
    BK_TRY(bk_report(solver, copy, true, out));
    add_state(in->model, &copy->iterate, *out);
    return bk_instance_agree(in, (*out)->arena.failed);
}

bk_status bk_offer_iterate(bk_solver *solver, const bk_iterate *iterate, const bk_system *system) {
    const bk_instance *in = &solver->instance;
    if (!bk_checkpoint_is_due(in->options, solver->log, iterate->ending != BK_GOES_ON))
        return BK_OK;
    const double began = MPI_Wtime();
    bk_level copy = {*iterate, .verdict = bk_verdict_blank()};
    bk_result *result = NULL;
    bk_status status = report_point(solver, system, &copy, &result);
    bk_level_free(&copy);
    if (status == BK_OK)
        status = bk_checkpoint_hand_over(in->options, solver->log, began, result, in->error);
    bk_result_destroy(&result);
    return status;
}
