/* Runs a suite that needs no MPI, each test in a process of its own. */
#include "support.h"

#include <stdlib.h>

int main(int count, char **words) {
    SRunner *runner = create_runner(count > 0 ? words[0] : "tests", NULL);
    srunner_run_all(runner, CK_ENV);
    const int run = srunner_ntests_run(runner), failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return run > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
