/* Commands, and the parser of their arguments. */
#ifndef BK_CLI_COMMAND_H
#define BK_CLI_COMMAND_H

#include <birkhoff/status.h>
#include <stdbool.h>

enum { EXIT_DONE = 0, EXIT_NO_SOLUTION = 1, EXIT_BAD_INPUT = 2, EXIT_UNVERIFIED = 3 };

typedef struct {
    const char *name;  /* with its dashes; "--" takes all the words after it */
    const char *value; /* what help calls the value; NULL for a flag */
    const char *help;
    bool repeats;
} command_option;

typedef struct {
    int count;
    const char **items;
} word_list;

enum { MAX_OPTIONS = 24 };

typedef struct arguments arguments;

typedef struct {
    const char *name, *operand, *purpose, *example;
    bool operand_repeats;
    command_option options[MAX_OPTIONS]; /* up to the first with no name */
    int (*run)(const arguments *given);  /* on every rank; returns the exit status */
} command;

struct arguments {
    const command *command;
    bool wants_help;
    word_list operands, values[MAX_OPTIONS]; /* values[i] are those of command->options[i] */
    const char **storage;
};

extern const command solve_command, check_command, sweep_command, batch_command, sample_command,
    plot_command, study_command;

/* Free the arguments whatever this returns. */
bk_status arguments_parse(const command *chosen, int count, char **words, arguments *given,
                          bk_error *error);
void arguments_free(arguments *given);
void print_command_help(const command *chosen);

word_list option_values(const arguments *given, const char *name);
/* NULL where the option is absent. */
const char *option_text(const arguments *given, const char *name);
bool option_given(const arguments *given, const char *name);
/* Each leaves *value alone where the option is absent. */
bk_status option_positive(const arguments *given, const char *name, double *value, bk_error *error);
bk_status option_count(const arguments *given, const char *name, long most, long *value,
                       bk_error *error);
/* A list with commas. The caller frees *values, whatever this returns. */
bk_status option_numbers(const arguments *given, const char *name, long *count, double **values,
                         bk_error *error);

/* Sets the message, after the program's name. */
void describe_misuse(bk_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
#define MISUSE(error, ...) (describe_misuse(error, __VA_ARGS__), BK_ERR_INPUT)
#define OUT_OF_MEMORY(error) (describe_misuse(error, "out of memory"), BK_ERR_MEMORY)

#endif
