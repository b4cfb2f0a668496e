#include "launcher.h"

#include "command.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern char **environ;

#ifdef OPEN_MPI
static const bool is_open_mpi = true;
#else
static const bool is_open_mpi = false;
#endif

static const char open_mpi_size[] = "OMPI_COMM_WORLD_SIZE", slurm_size[] = "SLURM_STEP_NUM_TASKS";

static bool starts_with(const char *text, const char *start) {
    return text && !strncmp(text, start, strlen(start));
}

/* Such as prun or jsrun. It tells its size to MPI alone. */
static bool has_other_pmix(void) {
    return getenv("PMIX_RANK") && !starts_with(getenv("PMIX_NAMESPACE"), "slurm.");
}

/* Slurm's count comes last, as another launcher may run inside one of its steps. */
launcher launcher_find(void) {
    const char *const variables[] = {open_mpi_size, "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                                     has_other_pmix() ? NULL : slurm_size, NULL};
    launcher found = {0};
    for (const char *const *name = variables; *name && !found.variable; name++) {
        const char *text = getenv(*name);
        found.size = text ? strtol(text, NULL, 10) : 0;
        if (found.size > 0) found.variable = *name;
    }
    /* Open MPI aborts in a step of Slurm that offers no process management interface (PMI). */
    const bool offers_pmi = found.variable != slurm_size || getenv("PMIX_RANK") || !is_open_mpi;
    found.is_joinable =
        found.variable == open_mpi_size || has_other_pmix() ||
        (found.variable ? found.size > 1 && offers_pmi : getenv("PMI_RANK") != NULL);
    return found;
}

bk_status launcher_check(launcher found, int world_size, bk_error *error) {
    if (!found.variable || found.size == world_size) return BK_OK;
    return MISUSE(error,
                  "the launcher started %ld processes (%s), but MPI joined %d, so each would do "
                  "the same work into the same files. This build uses %s: start it with that MPI's "
                  "own mpirun, or with srun --mpi=%s. To run separate copies, unset %s",
                  found.size, found.variable, world_size,
                  is_open_mpi ? "Open MPI" : "MPICH or one of its kin",
                  is_open_mpi ? "pmix" : "pmi2", found.variable);
}

void launcher_forget(void) {
    for (char **entry = environ; *entry;) {
        char name[128];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(*entry, "="), *entry);
        const bool is_trace = starts_with(name, "SLURM_") || starts_with(name, "PMI_") ||
                              (starts_with(name, "PMIX_") && !starts_with(name, "PMIX_MCA_"));
        entry = is_trace && getenv(name) && unsetenv(name) == 0 ? environ : entry + 1;
    }
}
