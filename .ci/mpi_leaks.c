/* Preloaded under the sanitizers, so that LeakSanitizer ignores what MPI allocates as it starts and
 * stops. No code of ours runs inside these calls, so our leaks still show, as do MPI and PETSc
 * objects that we fail to free. Suppressions by name would need the slow unwinder, which adds
 * seconds to every process. */
#include <dlfcn.h>
#include <mpi.h>
#include <sanitizer/lsan_interface.h>

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    __lsan_disable();
    const int status = PMPI_Init_thread(argc, argv, required, provided);
    __lsan_enable();
    return status;
}

int MPI_Init(int *argc, char ***argv) {
    int provided = 0;
    return MPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, &provided);
}

int MPI_Finalize(void) {
    __lsan_disable();
    const int status = PMPI_Finalize();
    __lsan_enable();
    return status;
}

/* Open MPI's plug-ins stay loaded, so that what they point to is reachable and they have names. */
int dlclose(void *handle) {
    (void)handle;
    return 0;
}
