/* The program: picks a command and runs it. */
#include "command.h"
#include "ranks.h"
#include "report.h"

#include <birkhoff/about.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const command *const commands[] = {
    &solve_command,  &check_command, &sweep_command, &batch_command,
    &sample_command, &plot_command,  &study_command, NULL};

static void print_overview(void) {
    puts("Usage: birkhoff COMMAND ARGUMENT...\n\n"
         "Solves optimal control problems on very large grids, alone or under mpirun.\n\n"
         "Commands:");
    for (const command *const *c = commands; *c; c++)
        printf("  %-7s %-5s %.*s\n", (*c)->name, (*c)->operand, (int)strcspn((*c)->purpose, "\n"),
               (*c)->purpose);
    printf("\n'birkhoff COMMAND --help' gives a command's options, and 'birkhoff --version' the\n"
           "libraries in use.\n\nExample:\n  %s\n",
           solve_command.example);
}

static bk_status print_version(bk_error *error) {
    char *json = NULL;
    bk_status status = bk_library_versions(&json, error);
    if (status != BK_OK) return status;
    printf("birkhoff %s\n", bk_version());
    status = print_report(stdout, json, report_versions, error);
    free(json);
    return status;
}

static int run_command(const command *chosen, int count, char **words) {
    bk_error error = {{0}};
    arguments given;
    int exit_status = ranks_conclude(arguments_parse(chosen, count, words, &given, &error), &error);
    if (exit_status == EXIT_DONE && !given.wants_help) exit_status = chosen->run(&given);
    if (given.wants_help && ranks_is_speaker()) print_command_help(chosen);
    arguments_free(&given);
    return exit_status;
}

static const command *find_command(const char *name) {
    const command *const *c = commands;
    while (*c && strcmp((*c)->name, name) != 0) c++;
    return *c;
}

/* Answers a command line that does not start with a command. */
static bk_status answer(int count, char **words, bk_error *error) {
    if (count < 1) return MISUSE(error, "no command given; see 'birkhoff --help'");
    if (!strcmp(words[0], "--version")) return print_version(error);
    if (strcmp(words[0], "--help") != 0 && strcmp(words[0], "-h") != 0 &&
        strcmp(words[0], "help") != 0)
        return MISUSE(error, "there is no command '%s'; see 'birkhoff --help'", words[0]);
    const command *topic = count > 1 ? find_command(words[1]) : NULL;
    if (topic)
        print_command_help(topic);
    else
        print_overview();
    return BK_OK;
}

static int dispatch(int count, char **words) {
    const command *chosen = count > 0 ? find_command(words[0]) : NULL;
    if (chosen) return run_command(chosen, count - 1, words + 1);
    bk_error error = {{0}};
    return ranks_conclude(ranks_is_speaker() ? answer(count, words, &error) : BK_OK, &error);
}

int main(int argc, char **argv) {
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error like a full disk */
    bk_error error = {{0}};
    int exit_status = ranks_conclude(ranks_join_launcher(&error), &error);
    if (exit_status == EXIT_DONE) exit_status = dispatch(argc - 1, argv + 1);
    if (exit_status == EXIT_DONE)
        exit_status = ranks_conclude(finish_output(stdout, &error), &error);
    fflush(stdout); /* a launcher ends the other ranks as soon as one has failed */
    ranks_stop_mpi();
    return exit_status;
}
