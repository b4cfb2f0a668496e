/* Solves random transfers between Earth orbits, for the least time and then for the least fuel in
 * 1.3 times as long. Usage: transfers [FIRST [COUNT [time|both|show]]]; `show` prints the files. */
#include "../tests/transfer_draw.h"
#include "astro/transfer.h"
#include "problem/result.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    int tried, solved;
    double seconds;
} tally;

/* Gives the propellant and the days, or NaN. */
static double run(int number, double *days, tally *t) {
    bk_error error = {{0}};
    bk_result *result = NULL;
    const char *goal = *days > 0 ? "fuel" : "time";
    t->tried++;
    if (solve_drawn(number, *days, MPI_COMM_SELF, &result, &error) != BK_OK) {
        printf("%3d %s refused: %s\n", number, goal, error.message);
        return *days = NAN;
    }
    const bk_result_phase *phase = result->phases;
    const bool solved = result->outcome == BK_SOLVED;
    const double propellant = phase->initial[BK_M] - phase->final[BK_M];
    *days = solved ? phase->final[BK_T] : NAN;
    printf("%3d %s %-13s %9.4f d %8.3f kg %8.3f turns %7ld nodes %6.2f s %s\n", number, goal,
           bk_outcome_name(result->outcome), phase->final[BK_T], propellant,
           phase->duration / BK_TURN, result->nodes, result->seconds, bk_result_message(result));
    fflush(stdout);
    t->solved += solved;
    t->seconds += result->seconds;
    bk_result_destroy(&result);
    return solved ? propellant : NAN;
}

int main(int count, char **words) {
    const int first = count > 1 ? (int)strtol(words[1], NULL, 10) : 0;
    const int draws = count > 2 ? (int)strtol(words[2], NULL, 10) : 200;
    const char *mode = count > 3 ? words[3] : "both";
    tally fastest = {0}, thriftiest = {0};
    int wasteful = 0;
    if (bk_initialize(0, NULL, NULL) != BK_OK) return 2;
    for (int number = first; number < first + draws; number++) {
        char text[DRAWN_TEXT];
        draw_transfer(number, text);
        if (!strcmp(mode, "show")) {
            fputs(text, stdout);
            continue;
        }
        double days = 0;
        const double propellant = run(number, &days, &fastest);
        days *= 1.3;
        if (days > 0 && !strcmp(mode, "both"))
            wasteful += run(number, &days, &thriftiest) > propellant;
    }
    if (fastest.tried)
        printf("least time: %d of %d solved in %.0f s\nleast fuel: %d of %d solved in %.0f s; "
               "%d used more than the fastest\n",
               fastest.solved, fastest.tried, fastest.seconds, thriftiest.solved, thriftiest.tried,
               thriftiest.seconds, wasteful);
    bk_finalize();
    return wasteful > 0 || fastest.solved < 0.95 * fastest.tried ||
           thriftiest.solved < 0.95 * thriftiest.tried;
}
