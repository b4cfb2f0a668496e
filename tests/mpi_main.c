/* Runs a suite on every rank of MPI_COMM_WORLD. A rank that fails leaves its test early while the
 * others may be waiting for it in a collective, so the first failure ends the whole run. */
#include "support.h"

#include <birkhoff/solve.h>
#include <stdio.h>
#include <stdlib.h>

static SRunner *runner; /* Check passes nothing to a fixture */

static int world_rank(void) {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

/* Returns once every rank has passed all its tests so far. */
static void abort_after_failure(void) {
    if (srunner_ntests_failed(runner) > 0) {
        printf("On rank %d:\n", world_rank());
        srunner_print(runner, CK_NORMAL);
        fflush(stdout);
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
    MPI_Barrier(MPI_COMM_WORLD);
}

static void keep_ranks_in_step(TCase *tests) {
    tcase_add_checked_fixture(tests, abort_after_failure, NULL);
}

int main(int count, char **words) {
    bk_error error;
    if (bk_initialize(0, NULL, &error) != BK_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    runner = create_runner(count > 0 ? words[0] : "tests", keep_ranks_in_step);
    srunner_set_fork_status(runner, CK_NOFORK);
    srunner_run_all(runner, CK_SILENT);
    abort_after_failure();
    if (world_rank() == 0) srunner_print(runner, CK_ENV);
    const int run = srunner_ntests_run(runner);
    srunner_free(runner);
    bk_finalize();
    return run > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
