/* The input is a transfer file and a setting. Whatever is accepted must be fit to fly. */
#include "files.h"
#include "input.h"
#include "model/problem.h"
#include "transfer/mission.h"

static const char *text_of_file(const char *path) {
    return strstr(path, "air") ? "altitude_km,density_kg_m3\n200,1e-10\n400,4e-12\n"
                               : "power_kW,thrust_mN,flow_mg_s\n1,40,2\n7,260,7\n";
}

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
