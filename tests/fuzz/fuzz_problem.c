/* The input is a problem file and a setting. */
#include "input.h"

#include <stdio.h>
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
    bk_problem *problem = as_problem(data, size);
    bk_problem_destroy(&problem);
    return 0;
}
