/* Sharing out cases. The ranks form teams that solve one case each at a time. Rank 0 keeps the
 * queue and solves too, so it answers the other teams between its own Newton steps. Plain messages
 * serve here because one-sided MPI is missing or stalls on TCP networks. */
#ifndef BK_CLI_WORKER_POOL_H
#define BK_CLI_WORKER_POOL_H

#include "work_queue.h"

typedef struct {
    MPI_Comm team;
    int rank, size, team_size;
    work_queue *queue; /* NULL except on rank 0 */
    assignment *held;  /* on rank 0: what each team is solving */
    int busy_teams;    /* on rank 0: those that will report again, its own left out */
    bool has_begun;
} worker_pool;

/* Collective. The last team is smaller where team_size does not divide the ranks. */
bk_status pool_create(worker_pool *c, int team_size, work_queue *queue, bk_error *error);
/* Collective over the team. Hands in the report of its last case, and gets the next. It takes over
 * the report, which is NULL the first time. After NO_CASE the team is dismissed. */
assignment pool_next(worker_pool *c, json_t *report);
/* On rank 0, answers the teams that are waiting. Elsewhere it does nothing. */
void pool_serve(worker_pool *c);
/* Collective. Waits for all teams, asleep so that busy ranks get the cores. */
void pool_destroy(worker_pool *c);

#endif
