/* The input is what a transfer file names: a thruster table, an atmosphere or an orbit message.
 * Whatever is accepted must be fit to fly, and a refusal must name its place. */
#include "input.h"
#include "model/problem.h"
#include "transfer/mission.h"

#define HEAD "transfer:\n  body: earth\n  minimize: time\n  to: {a: 42000 km}\n"
#define DEPARTURE "  epoch: 2030-01-01\n  from: {a: 7000 km, e: 0, i: 0 deg, true_anomaly: 0 deg}\n"
#define ENGINE "  spacecraft: {mass: 100 kg, thrust: 1 N, isp: 2000 s"

static const char *const transfers[] = {
    HEAD DEPARTURE "  spacecraft: {mass: 100 kg, thruster: f, power: {at_1au: 5 kW}}\n",
    HEAD DEPARTURE ENGINE ", drag: {area: 1 m^2, coefficient: 2}}\n"
                          "  perturbations: [drag]\n  atmosphere: f\n",
    HEAD ENGINE "}\n  from: {opm: f}\n",
};

static void check(const bk_transfer *t) {
    for (int i = 0; i < BK_ELEMENTS; i++)
        if (!isfinite(t->from.nominal[i])) abort();
    for (int i = 1; i < t->thruster.count; i++)
        if (!(t->thruster.powers[i] > t->thruster.powers[i - 1])) abort();
    for (int i = 1; i < t->air.count; i++)
        if (!(t->air.altitudes[i] > t->air.altitudes[i - 1] && isfinite(t->air.log_densities[i])))
            abort();
    if (!(t->thrust > 0 && t->exhaust_velocity > 0 && isfinite(t->exhaust_velocity))) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = as_text(data, size);
    for (size_t i = 0; i < sizeof transfers / sizeof *transfers; i++) {
        bk_problem *problem = NULL;
        bk_error error;
        const bk_status status =
            bk_problem_read("f", transfers[i], 0, NULL, 1, (const char *[]){"f"},
                            (const char **)&text, &problem, &error);
        if (status != (problem ? BK_OK : BK_ERR_INPUT)) abort();
        if (problem) check(problem->transfer);
        if (!problem && strncmp(error.message, "f:", 2) != 0) abort();
        bk_problem_destroy(&problem);
    }
    free(text);
    return 0;
}
