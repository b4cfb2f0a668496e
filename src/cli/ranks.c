#include "ranks.h"

#include "command.h"
#include "launcher.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void set_default(const char *name, const char *value) { setenv(name, value, 0); }

/* Open MPI otherwise spends 0.2 s looking for fast networks. A user's own choice stands whole. */
static void choose_transports(const char *transports) {
    if (getenv("OMPI_MCA_pml") || getenv("OMPI_MCA_btl") || getenv("OMPI_MCA_mtl")) return;
    set_default("OMPI_MCA_pml", "ob1");
    set_default("OMPI_MCA_btl", transports);
}

/* One process needs no daemon, no session folder and no map of the machine's devices. */
static void prepare_to_run_alone(void) {
    choose_transports("self");
    set_default("OMPI_MCA_ess_singleton_isolated", "1");
    set_default("OMPI_MCA_orte_create_session_dirs", "0");
    set_default("OMPI_MCA_coll", "^adapt,han,inter,monitoring,sm,sync,tuned");
    set_default("HWLOC_PLUGINS_PATH", "");
    set_default("HWLOC_COMPONENTS", "-linuxio,-x86");
}

static void prepare_to_run_launched(void) {
    const char *all = getenv("OMPI_COMM_WORLD_SIZE"), *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    if (all && here && !strcmp(all, here)) choose_transports("self,vader");
}

bk_status ranks_join_launcher(bk_error *error) {
    const launcher found = launcher_find();
    int size = 1;
    if (found.is_joinable) {
        prepare_to_run_launched();
        MPI_Init(NULL, NULL);
        MPI_Comm_size(MPI_COMM_WORLD, &size);
    }
    return launcher_check(found, size, error);
}

void ranks_start_mpi(void) {
    if (ranks_world() != MPI_COMM_NULL) return;
    launcher_forget();
    prepare_to_run_alone();
    MPI_Init(NULL, NULL);
}

void ranks_stop_mpi(void) {
    if (ranks_world() != MPI_COMM_NULL) MPI_Finalize();
}

MPI_Comm ranks_world(void) {
    int started = 0, stopped = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&stopped);
    return started && !stopped ? MPI_COMM_WORLD : MPI_COMM_NULL;
}

static int own_rank(void) {
    int rank = 0;
    if (ranks_world() != MPI_COMM_NULL) MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

bool ranks_is_speaker(void) { return own_rank() == 0; }

bk_status ranks_agree_in(MPI_Comm comm, bk_status status, bk_error *error) {
    if (comm == MPI_COMM_NULL) return status;
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    int failed = status == BK_OK ? INT_MAX : rank, code = (int)status;
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, comm);
    if (failed == INT_MAX) return BK_OK;
    if (failed == rank && own_rank() > 0) {
        const size_t used = strlen(error->message);
        snprintf(error->message + used, sizeof error->message - used, " (on rank %d)", own_rank());
    }
    MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, failed, comm);
    MPI_Bcast(&code, 1, MPI_INT, failed, comm);
    return (bk_status)code;
}

bk_status ranks_agree(bk_status status, bk_error *error) {
    return ranks_agree_in(ranks_world(), status, error);
}

int ranks_conclude(bk_status status, bk_error *error) {
    status = ranks_agree(status, error);
    if (status == BK_OK) return EXIT_DONE;
    if (ranks_is_speaker()) fprintf(stderr, "%s\n", error->message);
    return status == BK_ERR_MEMORY || status == BK_ERR_LIBRARY ? EXIT_NO_SOLUTION : EXIT_BAD_INPUT;
}
