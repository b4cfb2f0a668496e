#include "model/problem.h"

#include <stdlib.h>

void bk_problem_destroy(bk_problem **problem) {
    if (!problem || !*problem) return;
    bk_graph_destroy(&(*problem)->graph);
    bk_arena_free(&(*problem)->arena);
    free(*problem);
    *problem = NULL;
}
