/* birkhoff check */
#include "command.h"
#include "ranks.h"
#include "report.h"

#include <birkhoff/about.h>
#include <stdlib.h>

static int run(const arguments *given) {
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    char *json = NULL;
    const word_list settings = option_values(given, "--set");
    bk_status status =
        bk_problem_load(given->operands.items[0], settings.count, settings.items, &problem, &error);
    if (status == BK_OK) status = bk_problem_summary(problem, &json, &error);
    if (ranks_is_speaker()) print_warnings(problem);
    status = ranks_agree(status, &error);
    if (status == BK_OK && ranks_is_speaker())
        status = print_report(stdout, json, option_given(given, "--json") ? NULL : report_problem,
                              &error);
    free(json);
    bk_problem_destroy(&problem);
    return ranks_conclude(status, &error);
}

const command check_command = {
    .name = "check",
    .operand = "FILE",
    .purpose = "Reports what a problem file or a transfer file holds, without solving.",
    .example = "birkhoff check moon-lander.yaml --set g=1.62",
    .options = {{"--set", "KEY=VALUE", "replace a constant, or the value at a dotted path", true},
                {"--json", NULL, "print the report as JSON", false}},
    .run = run,
};
