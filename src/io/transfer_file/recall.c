#include "io/transfer_file/recall.h"

#include "base/error.h"
#include "base/lone.h"
#include "io/problem_file/load.h"
#include "model/problem.h"

bk_status bk_flight_recall(const bk_result *result, bk_flight *flight, bk_error *error) {
    *flight = (bk_flight){0};
    bk_problem *problem = NULL;
    bk_status status = bk_problem_create(
        (bk_problem_input){result->file, result->source, result->setting_count, result->table_count,
                           result->settings, .files = result->tables, .is_stored = true},
        &problem, error);
    if (status == BK_OK && !problem->transfer)
        status = BK_FAIL(error, BK_ERR_IO, "the result is damaged: its input is not a transfer");
    status = bk_lone_or_agree(result->comm, status, error);
    if (status == BK_OK) status = bk_flight_open(problem->transfer, result, flight, error);
    bk_problem_destroy(&problem);
    return status;
}
