/* Starts and stops MPI and PETSc for a program that has not done so itself. */
#include "base/petsc.h"

#include "base/error.h"

#include <birkhoff/solve.h>
#include <ctype.h>
#include <petscksp.h>
#include <stdbool.h>
#include <strings.h>

/* PETSc keeps its arguments until it stops. If the first is this very text, we started it. */
static const char program_name[] = "birkhoff";

static char **own_arguments(void) {
    int count = 0;
    char **words = NULL;
    if (!PetscInitializeCalled || PetscGetArgs(&count, &words) || count < 1) return NULL;
    return words[0] == program_name ? words : NULL;
}

static void free_arguments(char **words) {
    for (char **word = words + 1; *word; word++) free(*word);
    free(words);
}

const char *bk_petsc_prefix(void) { return own_arguments() ? NULL : "bk_"; }

static bk_status add_options(int count, const char *const *words, bk_error *error) {
    const char *prefix = bk_petsc_prefix();
    for (int i = 0; i < count; i++) {
        const char *word = words[i], *next = i + 1 < count ? words[i + 1] : NULL;
        const bool valued = next && (next[0] != '-' || !isalpha((unsigned char)next[1]));
        char name[256];
        if (word[0] != '-' || !isalpha((unsigned char)word[1]) ||
            snprintf(name, sizeof name, "-%s%s", prefix ? prefix : "", word + 1) >=
                (int)sizeof name ||
            PetscOptionsSetValue(NULL, name, valued ? words[++i] : NULL))
            return BK_FAIL(error, BK_ERR_INPUT, "PETSc refuses the option '%s'", word);
    }
    return BK_OK;
}

/* PETSc would otherwise do this within the first solve, which also reports any failure. */
static PetscErrorCode register_solvers(void) {
    PetscCall(VecInitializePackage());
    PetscCall(MatInitializePackage());
    PetscCall(PCInitializePackage());
    return KSPInitializePackage();
}

static bk_status start(int count, const char *const *options, bk_error *error) {
    static const char *const own[] = {"-no_signal_handler", "-skip_petscrc"};
    enum { FIRST_OPTION = 1 + sizeof own / sizeof *own };
    int total = FIRST_OPTION + count, copied = 1;
    char **arguments = calloc((size_t)total + 1, sizeof *arguments), **words = arguments;
    if (!arguments) return BK_FAIL_MEMORY(error);
    arguments[0] = (char *)program_name;
    for (; copied < total; copied++) {
        arguments[copied] =
            strdup(copied < FIRST_OPTION ? own[copied - 1] : options[copied - FIRST_OPTION]);
        if (!arguments[copied]) break;
    }
    const bool whole = copied == total;
    if (whole && PetscInitialize(&total, &words, NULL, NULL) == 0) {
        (void)register_solvers();
        return BK_OK;
    }
    free_arguments(arguments);
    if (!whole) return BK_FAIL_MEMORY(error);
    return BK_FAIL(error, count ? BK_ERR_INPUT : BK_ERR_LIBRARY, "PETSc did not start%s",
                   count ? "; check the options after --" : "");
}

static bool mpi_stopped(void) {
    int stopped = 0;
    MPI_Finalized(&stopped);
    return stopped;
}

bk_status bk_initialize(int count, const char *const *petsc_options, bk_error *error) {
    if (mpi_stopped())
        return BK_FAIL(error, BK_ERR_ARGUMENT, "MPI has been stopped, and cannot start again");
    for (int i = 0; i < count; i++)
        if (!petsc_options || !petsc_options[i])
            return BK_FAIL(error, BK_ERR_ARGUMENT, "PETSc option %d is NULL", i);
    if (count < 0) return BK_FAIL(error, BK_ERR_ARGUMENT, "the count of options is negative");
    return (PetscInitializeCalled ? add_options : start)(count, petsc_options, error);
}

/* Other ranks of the world may never solve anything, so PETSc must not wait for them. */
bk_status bk_petsc_ensure(bk_error *error) {
    int running = 0;
    MPI_Initialized(&running);
    if (running && !PetscInitializeCalled) PETSC_COMM_WORLD = MPI_COMM_SELF;
    return bk_initialize(0, NULL, error);
}

int bk_petsc_option_is_unused(const char *option) {
    /* PETSc reads these only as it stops. */
    static const char *const late[] = {"options_left", "options_view",    "memory_view",
                                       "malloc_view",  "malloc_dump",     "objects_dump",
                                       "citations",    "get_total_flops", "mpidump"};
    const char *prefix = bk_petsc_prefix();
    PetscInt count = 0;
    char **names = NULL, **values = NULL, name[256];
    if (!PetscInitializeCalled || !option || *option++ != '-') return false;
    for (size_t i = 0; i < sizeof late / sizeof *late; i++)
        if (!strcasecmp(option, late[i])) return false;
    if (PetscOptionsLeftGet(NULL, &count, &names, &values)) return false;
    snprintf(name, sizeof name, "%s%s", prefix ? prefix : "", option);
    bool is_unused = false;
    for (PetscInt i = 0; i < count; i++) is_unused |= !strcasecmp(names[i], name);
    (void)PetscOptionsLeftRestore(NULL, &count, &names, &values);
    return is_unused;
}

void bk_finalize(void) {
    char **arguments = own_arguments();
    if (!arguments || mpi_stopped()) return;
    (void)PetscFinalize();
    PETSC_COMM_WORLD = MPI_COMM_NULL; /* as it was, for whoever starts PETSc next */
    free_arguments(arguments);
}
