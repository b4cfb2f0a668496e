/* birkhoff sample */
#include "command.h"
#include "ranks.h"

#include <birkhoff/result.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_COUNT = 101, MOST_COUNT = 100000000 };

static bk_status find_phase(const bk_result *result, const char *name, int *phase,
                            bk_error *error) {
    if (!name) return BK_OK;
    char known[sizeof error->message / 2] = "";
    for (*phase = 0; *phase < bk_result_phase_count(result); ++*phase) {
        const char *candidate = bk_result_phase_name(result, *phase);
        if (!strcmp(candidate, name)) return BK_OK;
        const size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "", candidate);
    }
    return MISUSE(error, "--phase: the result has no phase '%s', only %s", name, known);
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    bk_result *result = NULL;
    double *times = NULL;
    long count = DEFAULT_COUNT;
    int phase = -1;
    bk_status status = option_count(given, "--count", MOST_COUNT, &count, &error);
    if (option_given(given, "--times") && option_given(given, "--count"))
        status = MISUSE(&error, "--times and --count exclude each other");
    if (status == BK_OK) status = option_numbers(given, "--times", &count, &times, &error);
    status = ranks_agree(status, &error);
    if (status == BK_OK)
        status = bk_result_load(given->operands.items[0], ranks_world(), &result, &error);
    if (status == BK_OK) status = find_phase(result, option_text(given, "--phase"), &phase, &error);
    if (status == BK_OK) {
        if (bk_result_outcome(result) != BK_SOLVED && ranks_is_speaker())
            fprintf(stderr, "birkhoff: note that this result's status is %s\n",
                    bk_outcome_name(bk_result_outcome(result)));
        const bk_text_format format = option_given(given, "--json") ? BK_JSON : BK_CSV;
        status = bk_result_tabulate(result, phase, (int)count, times, format, stdout, &error);
    }
    bk_result_destroy(&result);
    free(times);
    return ranks_conclude(status, &error);
}

const command sample_command = {
    .name = "sample",
    .operand = "DIR",
    .purpose = "Prints a stored result's states, controls and costates at any times.",
    .example = "birkhoff sample landing --times 0,1.5,4",
    .options = {{"--times", "A,B,...", "at these times; for a transfer, days since departure",
                 false},
                {"--count", "N", "at N evenly spaced times (default 101)", false},
                {"--phase", "NAME", "of this phase alone", false},
                {"--json", NULL, "print a JSON list instead of CSV", false}},
    .run = run,
};
