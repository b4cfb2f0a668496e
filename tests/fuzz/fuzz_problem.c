/* The input is a problem file, then after a NUL an optional setting. It is also tried as an
 * expression and as a relation, which spares the fuzzer the YAML around them. */
#include "expr/parse.h"

#include <birkhoff/problem.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The linker puts these in the place of stat and fopen, so that no input reaches a real file. */
int any_path_is_a_file(const char *path, struct stat *facts) __asm__("__wrap_stat");
FILE *open_fixed_table(const char *path, const char *mode) __asm__("__wrap_fopen");

int any_path_is_a_file(const char *path, struct stat *facts) {
    *facts = (struct stat){.st_mode = S_IFREG};
    return *path ? 0 : -1;
}

FILE *open_fixed_table(const char *path, const char *mode) {
    static char curve[] = "h,rho\n0,1\n1,3\n2,4\n", matrix[] = ",0,1\n0,1,2\n1,3,5\n";
    char *text = strchr(path, '2') ? matrix : curve;
    return fmemopen(text, strlen(text), mode);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bk_arena arena = {0};
    char *text = BK_NEW(&arena, char, size + 2);
    if (!text) return 0;
    memcpy(text, data, size);
    const char *setting = text + strlen(text) + 1;
    bk_problem *problem = NULL;
    bk_error error;
    const bk_status status = bk_problem_parse("f", text, *setting != 0, &setting, &problem, &error);
    if (status != (problem ? BK_OK : BK_ERR_INPUT)) abort();
    if (!problem && strncmp(error.message, "f:", 2) != 0 && strncmp(error.message, "--set", 5) != 0)
        abort();
    bk_problem_destroy(&problem);
    bk_formula formula;
    bk_chain chain;
    if (bk_parse_formula(&arena, text, &formula, NULL) == BK_OK &&
        bk_parse_chain(&arena, text, &chain, NULL) == BK_OK)
        abort(); /* nothing is both */
    bk_arena_free(&arena);
    return 0;
}
