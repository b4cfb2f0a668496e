#include "command.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void describe_misuse(bk_error *error, const char *format, ...) {
    const size_t used = (size_t)snprintf(error->message, sizeof error->message, "birkhoff: ");
    va_list values;
    va_start(values, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, values);
    va_end(values);
}

static int find_option(const command *chosen, const char *name, size_t length) {
    for (int i = 0; i < MAX_OPTIONS && chosen->options[i].name; i++) {
        const char *known = chosen->options[i].name;
        if (strlen(known) == length && !strncmp(known, name, length)) return i;
    }
    return -1;
}

static void add_word(word_list *list, const char *word) { list->items[list->count++] = word; }

/* Reads the option at words[*at], and leaves *at on its last word. */
static bk_status parse_option(arguments *given, int count, char **words, int *at, bk_error *error) {
    const char *word = words[*at], *name = given->command->name;
    const size_t length = strcspn(word, "=");
    const int index = find_option(given->command, word, length);
    if (index < 0)
        return MISUSE(error, "%s has no option '%.*s'; see 'birkhoff %s --help'", name, (int)length,
                      word, name);
    const command_option *option = &given->command->options[index];
    word_list *values = &given->values[index];
    if (!strcmp(word, "--")) {
        while (*at + 1 < count) add_word(values, words[++*at]);
        return BK_OK;
    }
    if (values->count && !option->repeats) return MISUSE(error, "%s is given twice", option->name);
    const char *value = word[length] ? word + length + 1 : NULL;
    if (!option->value && value) return MISUSE(error, "%s takes no value", option->name);
    if (option->value && !value && *at + 1 < count && strncmp(words[*at + 1], "--", 2) != 0)
        value = words[++*at];
    if (option->value && (!value || !*value))
        return MISUSE(error, "%s needs a value: %s %s", option->name, option->name, option->value);
    add_word(values, value ? value : "");
    return BK_OK;
}

static bool asks_for_help(int count, char **words) {
    for (int i = 0; i < count && strcmp(words[i], "--") != 0; i++)
        if (!strcmp(words[i], "--help") || !strcmp(words[i], "-h")) return true;
    return false;
}

static bk_status check_operands(const arguments *given, bk_error *error) {
    const command *chosen = given->command;
    if (!given->operands.count)
        return MISUSE(error, "%s needs a %s; see 'birkhoff %s --help'", chosen->name,
                      chosen->operand, chosen->name);
    if (given->operands.count > 1 && !chosen->operand_repeats)
        return MISUSE(error, "%s takes one %s, but got '%s' and '%s'", chosen->name,
                      chosen->operand, given->operands.items[0], given->operands.items[1]);
    return BK_OK;
}

bk_status arguments_parse(const command *chosen, int count, char **words, arguments *given,
                          bk_error *error) {
    *given = (arguments){.command = chosen, .wants_help = asks_for_help(count, words)};
    if (given->wants_help) return BK_OK;
    const size_t room = (size_t)count + 1;
    given->storage = calloc((MAX_OPTIONS + 1) * room, sizeof *given->storage);
    if (!given->storage) return OUT_OF_MEMORY(error);
    given->operands.items = given->storage;
    for (size_t i = 0; i < MAX_OPTIONS; i++)
        given->values[i].items = given->storage + (i + 1) * room;
    for (int at = 0; at < count; at++) {
        if (words[at][0] != '-' || !words[at][1]) {
            add_word(&given->operands, words[at]);
            continue;
        }
        const bk_status status = parse_option(given, count, words, &at, error);
        if (status != BK_OK) return status;
    }
    return check_operands(given, error);
}

void arguments_free(arguments *given) {
    free(given->storage);
    given->storage = NULL;
}

void print_command_help(const command *chosen) {
    printf("Usage: birkhoff %s %s%s [OPTION...]\n\n%s\n\nOptions:\n", chosen->name, chosen->operand,
           chosen->operand_repeats ? "..." : "", chosen->purpose);
    for (int i = 0; i < MAX_OPTIONS && chosen->options[i].name; i++) {
        const command_option *option = &chosen->options[i];
        char usage[64];
        snprintf(usage, sizeof usage, "%s %s", option->name, option->value ? option->value : "");
        printf("  %-21s %s\n", usage, option->help);
    }
    printf("  %-21s %s\n\nExample:\n  %s\n", "--help", "show this text", chosen->example);
}

word_list option_values(const arguments *given, const char *name) {
    const int index = find_option(given->command, name, strlen(name));
    return index < 0 ? (word_list){0} : given->values[index];
}

const char *option_text(const arguments *given, const char *name) {
    const word_list values = option_values(given, name);
    return values.count ? values.items[0] : NULL;
}

bool option_given(const arguments *given, const char *name) {
    return option_values(given, name).count > 0;
}

/* NaN unless the first `length` characters are one finite number. */
static double number_in(const char *text, size_t length) {
    char *end = NULL;
    const double number = strtod(text, &end);
    return end != text && end == text + length && isfinite(number) ? number : NAN;
}

bk_status option_positive(const arguments *given, const char *name, double *value,
                          bk_error *error) {
    const char *text = option_text(given, name);
    if (!text) return BK_OK;
    *value = number_in(text, strlen(text));
    return *value > 0 ? BK_OK : MISUSE(error, "%s needs a positive number, not '%s'", name, text);
}

bk_status option_count(const arguments *given, const char *name, long most, long *value,
                       bk_error *error) {
    const char *text = option_text(given, name);
    if (!text) return BK_OK;
    const double number = number_in(text, strlen(text));
    if (!(number >= 1 && number <= (double)most && number == floor(number)))
        return MISUSE(error, "%s needs a whole number from 1 to %ld, not '%s'", name, most, text);
    *value = (long)number;
    return BK_OK;
}

bk_status option_numbers(const arguments *given, const char *name, long *count, double **values,
                         bk_error *error) {
    const char *text = option_text(given, name);
    if (!text) return BK_OK;
    *values = calloc(strlen(text) + 1, sizeof **values);
    if (!*values) return OUT_OF_MEMORY(error);
    for (*count = 0;; text++) {
        const size_t length = strcspn(text, ",");
        const double number = number_in(text, length);
        if (isnan(number))
            return MISUSE(error, "%s needs numbers with commas between, and '%.*s' is not one",
                          name, (int)length, text);
        (*values)[(*count)++] = number;
        text += length;
        if (!*text) return BK_OK;
    }
}
