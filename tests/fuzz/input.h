/* What the targets share. */
#ifndef BK_TESTS_FUZZ_INPUT_H
#define BK_TESTS_FUZZ_INPUT_H

#include <birkhoff/problem.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A copy to be freed that ends with one NUL, so that ASan sees a read beyond it. */
static inline char *as_text(const uint8_t *data, size_t size) {
    char *text = strndup((const char *)data, size);
    if (!text) abort();
    return text;
}

/* Reads a file, then after a NUL an optional setting. A refusal, which gives NULL, must name its
 * place. */
static inline bk_problem *as_problem(const uint8_t *data, size_t size) {
    char *text = as_text(data, size);
    const size_t used = strlen(text) + (strlen(text) < size);
    char *setting = as_text(data + used, size - used);
    bk_problem *problem = NULL;
    bk_error error;
    const bk_status status =
        bk_problem_parse("f", text, *setting != 0, (const char **)&setting, &problem, &error);
    if (status != (problem ? BK_OK : BK_ERR_INPUT)) abort();
    if (!problem && strncmp(error.message, "f:", 2) != 0 && strncmp(error.message, "--set", 5) != 0)
        abort();
    free(setting);
    free(text);
    return problem;
}

#endif
