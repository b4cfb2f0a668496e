/* Sharing out cases. The ranks form teams that solve one case each at a time. Rank 0 keeps the
 * ledger and solves too, so it answers the other teams between its own Newton steps. Plain messages
 * serve here because one-sided MPI is missing or stalls on TCP networks. */
#ifndef BK_CLI_CREW_H
#define BK_CLI_CREW_H

#include "ledger.h"

typedef struct {
    MPI_Comm team;
    int rank, size, team_size;
    ledger *book;     /* NULL except on rank 0 */
    assignment *held; /* on rank 0: what each team is solving */
    int busy_teams;   /* on rank 0: those that will report again, its own left out */
    bool has_begun;
} crew;

/* Collective. The last team is smaller where team_size does not divide the ranks. */
bk_status crew_form(crew *c, int team_size, ledger *book, bk_error *error);
/* Collective over the team. Hands in the report of its last case, and gets the next. It takes over
 * the report, which is NULL the first time. After NO_CASE the team is dismissed. */
assignment crew_next(crew *c, json_t *report);
/* On rank 0, answers the teams that are waiting. Elsewhere it does nothing. */
void crew_serve(crew *c);
/* Collective. Waits for all teams, asleep so that busy ranks get the cores. */
void crew_disband(crew *c);

#endif
