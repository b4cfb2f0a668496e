/* What the environment says of the launcher, such as mpirun or srun, that started this process. */
#ifndef BK_CLI_LAUNCHER_H
#define BK_CLI_LAUNCHER_H

#include <birkhoff/status.h>
#include <stdbool.h>

typedef struct {
    const char *variable; /* that gives its count of processes, or NULL */
    long size;
    bool is_joinable; /* MPI is to be started under it */
} launcher;

launcher launcher_find(void);
/* Fails where the launcher's processes are not the ranks of MPI's world. */
bk_status launcher_check(launcher found, int world_size, bk_error *error);
/* Hides a launcher of one process from MPI, which may abort on trying to reach it. */
void launcher_forget(void);

#endif
