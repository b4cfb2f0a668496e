/* The processes of a run. Under a launcher MPI runs from the start, so that ranks can agree on who
 * speaks. A process on its own starts MPI only when a command needs it. */
#ifndef BK_CLI_RANKS_H
#define BK_CLI_RANKS_H

#include <birkhoff/status.h>
#include <mpi.h>
#include <stdbool.h>

/* Refuses a launcher whose processes MPI does not join into one world. */
bk_status ranks_join_launcher(bk_error *error);
/* Does nothing where MPI is running. */
void ranks_start_mpi(void);
void ranks_stop_mpi(void);

/* MPI_COMM_NULL while MPI is not running. */
MPI_Comm ranks_world(void);
/* Whether this is the one process that prints. */
bool ranks_is_speaker(void);
/* Collective. Gives every rank the status and message of the lowest rank that failed. */
bk_status ranks_agree(bk_status status, bk_error *error);
/* The same within a communicator. */
bk_status ranks_agree_in(MPI_Comm comm, bk_status status, bk_error *error);
/* Collective. The same, but prints the message once and returns an exit status. */
int ranks_conclude(bk_status status, bk_error *error);

#endif
