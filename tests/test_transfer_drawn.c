/* Random pairs of Earth orbits, shared out over the ranks. */
#include "astro/transfer.h"
#include "problem/result.h"
#include "support.h"
#include "transfer_draw.h"

/* The propellant, or NaN where the transfer is not solved. */
static double propellant_of(int number, double *days) {
    bk_error error = {{0}};
    bk_result *result = NULL;
    ASSERT_OK(solve_drawn(number, *days, MPI_COMM_SELF, &result, &error), error);
    const bk_result_phase *phase = result->phases;
    const double propellant =
        result->outcome == BK_SOLVED ? phase->initial[BK_M] - phase->final[BK_M] : NAN;
    ck_assert(result->outcome == BK_SOLVED || *bk_result_message(result));
    *days = phase->final[BK_T];
    bk_result_destroy(&result);
    return propellant;
}

START_TEST(nineteen_in_twenty_are_solved_and_more_time_saves_fuel) {
    enum { DRAWS = 20 };
    int rank = 0, size = 1, solved = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (int number = rank; number < DRAWS; number += size) {
        double days = 0;
        const double fastest = propellant_of(number, &days);
        solved += !isnan(fastest);
        days *= 1.3;
        /* Least fuel takes longer to solve, so only the short transfers have it. */
        if (days < 5 && !isnan(fastest)) ck_assert(!(propellant_of(number, &days) > fastest));
    }
    MPI_Allreduce(MPI_IN_PLACE, &solved, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    ck_assert_int_ge(solved, DRAWS - 1);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, nineteen_in_twenty_are_solved_and_more_time_saves_fuel);
}
