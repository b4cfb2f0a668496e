/* birkhoff plot */
#include "command.h"
#include "ranks.h"
#include "solving.h"

#include <birkhoff/cases.h>
#include <birkhoff/result.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bk_status draw(const bk_result *result, const char *folder, bk_error *error) {
    const bk_status status = bk_result_plot(result, folder, error);
    if (status == BK_OK) printf("The pictures are in %s\n", folder);
    return status;
}

/* Draws in the result's folder, also where the path names the file in it. */
static bk_status draw_beside(const bk_result *result, const char *path, bk_error *error) {
    struct stat about;
    if (stat(path, &about) == 0 && S_ISDIR(about.st_mode)) return draw(result, path, error);
    char *copy = strdup(path);
    if (!copy) return OUT_OF_MEMORY(error);
    const bk_status status = draw(result, dirname(copy), error);
    free(copy);
    return status;
}

static bk_status draw_sweep(const char *path, const char *folder, bk_error *error) {
    const bk_status status = bk_cases_plot(path, folder, error);
    if (status == BK_OK) printf("The pictures are in %s\n", folder);
    return status;
}

static bk_status plot(const arguments *given, bk_error *error) {
    const char *path = given->operands.items[0], *folder = option_text(given, "--out");
    if (holds_file(path, BK_CASES_FILE)) return draw_sweep(path, folder ? folder : path, error);
    bk_result *result = NULL;
    bk_status status = bk_result_load(path, MPI_COMM_NULL, &result, error);
    if (status == BK_OK)
        status = folder ? draw(result, folder, error) : draw_beside(result, path, error);
    bk_result_destroy(&result);
    return status;
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    return ranks_conclude(ranks_is_speaker() ? plot(given, &error) : BK_OK, &error);
}

const command plot_command = {
    .name = "plot",
    .operand = "DIR",
    .purpose = "Draws a stored result or a sweep as PNG and SVG.\n"
               "The pictures are states, controls, costates, hamiltonian and convergence.",
    .example = "birkhoff plot landing",
    .options = {{"--out", "DIR", "put the pictures there (default: beside the result)", false}},
    .run = run,
};
