/* The input is a transfer file and a setting. Whatever is accepted must be fit to fly. */
#include "input.h"
#include "model/problem.h"
#include "transfer/mission.h"

static void check_end(const bk_end *end) {
    for (int i = 0; i < BK_ELEMENTS; i++)
        if (!isfinite(end->nominal[i])) abort();
    if (end->nominal[BK_P] <= 0) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bk_problem *problem = as_problem(data, size);
    const bk_transfer *transfer = problem ? problem->transfer : NULL;
    if (transfer) {
        check_end(&transfer->from);
        check_end(&transfer->to);
        if (!(transfer->mass > transfer->dry_mass && transfer->thrust > 0)) abort();
    }
    bk_problem_destroy(&problem);
    return 0;
}
