/* The input is a problem file and a setting. */
#include "files.h"
#include "input.h"

static const char *text_of_file(const char *path) {
    return strchr(path, '2') ? ",0,1\n0,1,2\n1,3,5\n" : "h,rho\n0,1\n1,3\n2,4\n";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bk_problem *problem = as_problem(data, size);
    bk_problem_destroy(&problem);
    return 0;
}
